"""Fewer system calls and wake-ups for paho, which reads each packet's header an octet at a time."""

import socket
from contextlib import suppress
from typing import Any

_CHUNK = 65_536
_CORK = getattr(socket, "TCP_CORK", None)


class ReadAhead:
    """Makes a paho client read all that has come at once, and handle every packet in it."""

    def __init__(self, client: Any) -> None:
        self._receive, self._read = client._sock_recv, client.loop_read
        self._octets, self._used = b"", 0
        client._sock_recv, client.loop_read = self._take, self._read_all

    def _take(self, most: int) -> bytes:
        if self._used == len(self._octets):
            self._octets, self._used = self._receive(max(most, _CHUNK)), 0
        taken = self._octets[self._used : self._used + most]
        self._used += len(taken)
        return taken

    def _read_all(self) -> Any:
        """The socket will not become readable again for what has already been taken from it."""
        while not (error := self._read()) and self._used < len(self._octets):
            pass
        return error


def write_together(client: Any) -> None:
    """On Linux the packets that wait leave as one, so that the broker wakes once."""
    if _CORK is None or len(client._out_packet) < 2:
        client.loop_write()
        return
    connected = client.socket()
    with suppress(OSError):
        connected.setsockopt(socket.IPPROTO_TCP, _CORK, 1)
    try:
        client.loop_write()
    finally:
        with suppress(OSError):
            connected.setsockopt(socket.IPPROTO_TCP, _CORK, 0)
