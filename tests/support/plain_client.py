"""A harness that knows only the contract and paho."""

import itertools
import json
import secrets
import socket
import threading

from paho.mqtt import client as paho


class PlainClient:
    def __init__(self, connection, account, *, persistent=False, will=None, client_id=None):
        self.prefix = connection["prefix"]
        self.name = client_id or secrets.token_hex(6)
        self.received = []
        self.connack = None
        self._numbers = itertools.count(1)
        self._subscribed = set()
        self._news = threading.Condition()
        mqtt = self.mqtt = paho.Client(
            paho.CallbackAPIVersion.VERSION2, self.name, clean_session=not persistent
        )
        login = connection["accounts"].get(account) if isinstance(account, str) else account
        if login:
            mqtt.username_pw_set(login["username"], login["password"])
        if will:
            mqtt.will_set(f"{self.prefix}/{will[0]}", will[1], 1)
        mqtt.reconnect_delay_set(0.1, 0.2)
        mqtt.on_socket_open = lambda _, __, s: s.setsockopt(socket.SOL_TCP, socket.TCP_NODELAY, 1)
        mqtt.on_connect = lambda *a: self._note(setattr, self, "connack", a[3])
        mqtt.on_subscribe = lambda *a: self._note(self._subscribed.add, a[2])
        mqtt.on_message = lambda *a: self._note(self.received.append, a[2])
        mqtt.connect(connection["host"], connection["port"])
        mqtt.loop_start()
        self.wait(lambda: self.connack is not None)
        if account == "harness":
            self.subscribe(f"control/{self.name}/reply", "party/+/+/inbox", "party/+/errors")

    def close(self):
        self.mqtt.disconnect()
        self.mqtt.loop_stop()

    def wait(self, condition):
        with self._news:
            found = self._news.wait_for(condition, timeout=60)
        assert found, "waited 60 s in vain"
        return found

    def subscribe(self, *filters, prefixed=True):
        wanted = [(f"{self.prefix}/{f}" if prefixed else f, 1) for f in filters]
        _, number = self.mqtt.subscribe(wanted)
        self.wait(lambda: number in self._subscribed)

    def publish(self, topic, payload, *, wait=True, qos=1, retain=False):
        sent = self.mqtt.publish(f"{self.prefix}/{topic}", payload, qos, retain)
        if wait and sent.rc == paho.MQTT_ERR_SUCCESS:
            sent.wait_for_publish(60)
        return sent

    def on(self, topic):
        return [m.payload for m in self.received if m.topic == f"{self.prefix}/{topic}"]

    def ask(self, payload):
        """The next reply, whatever it is."""
        topic = f"control/{self.name}/reply"
        before = len(self.on(topic))
        self.publish(f"control/{self.name}/request", payload)
        return self.wait(lambda: self.on(topic)[before:])[0]

    def start(self, op, **arguments):
        number = next(self._numbers)
        request = json.dumps({"id": number, "op": op, **arguments})
        self.publish(f"control/{self.name}/request", request)
        return number

    def finish(self, number):
        def replies():
            everything = map(json.loads, reversed(self.on(f"control/{self.name}/reply")[-5:]))
            return next((reply for reply in everything if reply["id"] == number), None)

        reply = self.wait(replies)
        assert reply["ok"], reply
        return reply["result"]

    def control(self, op, **arguments):
        return self.finish(self.start(op, **arguments))

    def ping(self):
        """When this returns, all that the broker had for this client before has arrived."""
        topic, mark = f"ping/{self.name}", secrets.token_bytes(8)
        self.subscribe(topic)
        self.publish(topic, mark)
        self.wait(lambda: mark in self.on(topic))

    def _note(self, action, *arguments):
        with self._news:
            action(*arguments)
            self._news.notify_all()
