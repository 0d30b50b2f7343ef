"""Capture files that Wireshark opens as GBCS."""

import struct
from datetime import datetime
from typing import BinaryIO

_EXPORTED_PDU = 252
"""The link type whose packets begin with tags, of which number 12 names the dissector."""
_TAGS = struct.pack(">HH12sHH", 12, 12, b"gbcs_message", 0, 0)
_SNAP_LENGTH = 2**18
_LAST_SECOND = 2**32 - 1


class PcapWriter:
    """Flushes each packet, so the file can be read while it grows."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self._put(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, _SNAP_LENGTH, _EXPORTED_PDU))

    def write(self, when: datetime, message: bytes) -> None:
        """The format's clock ends in February 2106, and later packets get its last second."""
        whole = _TAGS + message
        packet = whole[:_SNAP_LENGTH]
        seconds = min(int(when.timestamp()), _LAST_SECOND)
        self._put(struct.pack("<IIII", seconds, when.microsecond, len(packet), len(whole)) + packet)

    def _put(self, octets: bytes) -> None:
        self._file.write(octets)
        self._file.flush()
