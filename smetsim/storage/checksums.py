"""A stored value ends in its CRC-32, so that damage which leaves it well formed is noticed."""

import sqlite3
from zlib import crc32

SIZE = 4


def sealed(octets: bytes) -> bytes:
    return octets + crc32(octets).to_bytes(SIZE)


def unsealed(value: object) -> bytes:
    if not isinstance(value, bytes) or value[-SIZE:] != crc32(value[:-SIZE]).to_bytes(SIZE):
        raise sqlite3.DatabaseError("a row does not match its checksum")
    return value[:-SIZE]
