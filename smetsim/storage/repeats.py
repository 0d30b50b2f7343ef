"""Knowing a message that the broker sends again."""

import sqlite3
from hashlib import sha256

SCHEMA = "CREATE TABLE seen (packet_id INTEGER PRIMARY KEY, digest BLOB NOT NULL);"


def is_repeat(
    store: sqlite3.Connection, topic: str, payload: bytes, packet_id: int, *, resent: bool
) -> bool:
    """If it is not, the store's next commit remembers it.

    Packet IDs wrap, so only the newer half of them is remembered.
    """
    seen = (packet_id, sha256(topic.encode() + b"\0" + payload).digest()[:16])
    query = "SELECT 1 FROM seen WHERE packet_id = ? AND digest = ?"
    if resent and store.execute(query, seen).fetchone():
        return True
    store.execute("REPLACE INTO seen VALUES (?, ?)", seen)
    store.execute("DELETE FROM seen WHERE packet_id = ?", (packet_id ^ 0x8000,))
    return False
