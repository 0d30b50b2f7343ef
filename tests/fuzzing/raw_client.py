"""An MQTT client that reads only when it is told to, and keeps only the start of each payload."""

import socket

from smetsim_core.topics import PREFIX

_PUBLISH, _PUBACK, _SUBACK, _PINGRESP = 3, 4, 9, 13
_KEPT = 1_024


def fixed_header(first, length):
    digits = [length >> shift & 0x7F for shift in range(0, max(length.bit_length(), 1), 7)]
    return bytes([first, *(digit | 0x80 for digit in digits[:-1]), digits[-1]])


def _text(text):
    return len(text).to_bytes(2) + text.encode()


def publish_head(topic):
    """What comes before the payload at QoS 1."""
    return _text(f"{PREFIX}/{topic}") + b"\x00\x01"


class RawClient:
    """Reading from a connection that the broker has ended raises ConnectionError."""

    def __init__(self, port, account, name, *, clean=True):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.received = []
        self._file = self.socket.makefile("rb")
        names = b"".join(map(_text, (name, account.username, account.password)))
        self._write(0x10, b"\x00\x04MQTT\x04" + bytes([0xC0 | clean << 1, 0, 0]) + names)
        self.resumed, self.code = self._read()[1]

    def subscribe(self, *filters):
        self._write(0x82, b"\x00\x01" + b"".join(_text(f"{PREFIX}/{f}") + b"\1" for f in filters))
        return list(self._until(_SUBACK)[2:])

    def send(self, topic, payload, *, retain=False):
        self._write(0x32 | retain, publish_head(topic) + payload)

    def acknowledged(self):
        self._until(_PUBACK)

    def publish(self, topic, payload, *, retain=False):
        self.send(topic, payload, retain=retain)
        self.acknowledged()

    def catch_up(self):
        """Takes all that the broker has for it, and gives the payloads."""
        before = None
        while before != len(self.received):
            before = len(self.received)
            self._write(0xC0, b"")
            self._until(_PINGRESP)
        return self.take(before)

    def take(self, count):
        while len(self.received) < count:
            self._read()
        taken, self.received = self.received[:count], self.received[count:]
        return taken

    def leave(self):
        """When this returns, the broker knows."""
        self._write(0xE0, b"")
        self._file.read()

    def _write(self, first, body):
        self.socket.sendall(fixed_header(first, len(body)) + body)

    def _until(self, kind):
        while (packet := self._read())[0] != kind:
            pass
        return packet[1]

    def _exactly(self, count):
        if len(octets := self._file.read(count)) < count:
            raise ConnectionError("the broker has disconnected")
        return octets

    def _read(self):
        kind, length = self._exactly(1)[0] >> 4, 0
        for shift in range(0, 28, 7):
            [digit] = self._exactly(1)
            length |= (digit & 0x7F) << shift
            if digit < 0x80:
                break
        body = self._exactly(length)
        if kind == _PUBLISH:
            at = 2 + int.from_bytes(body[:2])
            self.received.append(body[at + 2 : at + 2 + _KEPT])
            self._write(0x40, body[at : at + 2])
        return kind, body
