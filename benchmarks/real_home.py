"""A home's real processes, and the leanest client that paho allows."""

import socket
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from paho.mqtt import client as paho

sys.path.append(str(Path(__file__).parents[1]))

from tests.support.homes import START
from tests.support.processes import Running

_PATIENCE = 60


class Client:
    """It has no thread, and reads only while it waits for an answer."""

    def __init__(self, connection: dict[str, Any]) -> None:
        login = connection["accounts"]["harness"]
        self._answers: list[bytes] = []
        self._mqtt = mqtt = paho.Client(paho.CallbackAPIVersion.VERSION2, "benchmark")
        mqtt.username_pw_set(login["username"], login["password"])
        mqtt.on_message = lambda _, __, message: self._answers.append(message.payload)
        mqtt.on_subscribe = lambda *_: self._answers.append(b"")
        mqtt.connect(connection["host"], connection["port"])
        mqtt.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        wanted = ("party/+/gbcs/inbox", "control/benchmark/reply", "ping/benchmark")
        mqtt.subscribe([(f"{connection['prefix']}/{topic}", 1) for topic in wanted])
        self._answer()

    def ask(self, topic: str, payload: bytes) -> bytes:
        """Publish at QoS 1, and return the next message that comes."""
        self._mqtt.publish(topic, payload, 1)
        return self._answer()

    def close(self) -> None:
        self._mqtt.disconnect()

    def _answer(self) -> bytes:
        deadline = time.monotonic() + _PATIENCE
        while not self._answers:
            if self._mqtt.loop() != paho.MQTT_ERR_SUCCESS or time.monotonic() > deadline:
                sys.exit("the home did not answer")
        return self._answers.pop(0)


@contextmanager
def real_home(broker: str = "embedded") -> Iterator[tuple[Running, Client]]:
    with (
        tempfile.TemporaryDirectory() as folder,
        Running(Path(folder, "state"), broker=broker, start=START) as home,
    ):
        client = Client(home.connection)
        try:
            yield home, client
        finally:
            client.close()
