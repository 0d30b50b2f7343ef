"""XML that waits in the conductor's store until a party's URL has taken it."""

import sqlite3

from smetsim.storage.checksums import sealed, unsealed
from smetsim_core import limits
from smetsim_core.kernel.stimuli import Push

SCHEMA = """
CREATE TABLE push (number INTEGER PRIMARY KEY, url TEXT NOT NULL, payload BLOB NOT NULL);
CREATE INDEX push_by_url ON push (url, number);
"""


class PushQueue:
    def __init__(self, connection: sqlite3.Connection) -> None:
        self._db = connection
        self.waiting: dict[str, int] = dict(
            connection.execute("SELECT url, count(*) FROM push GROUP BY url")
        )

    def add(self, push: Push) -> bool:
        """It is kept by the store's next commit. False if its URL's queue is full."""
        count = self.waiting.get(push.url, 0)
        if count >= limits.MAX_WAITING_PUSHES:
            return False
        self._db.execute("INSERT INTO push VALUES (NULL, ?, ?)", (push.url, sealed(push.payload)))
        self.waiting[push.url] = count + 1
        return True

    def first(self, url: str) -> tuple[int, bytes]:
        query = "SELECT number, payload FROM push WHERE url = ? ORDER BY number LIMIT 1"
        number, payload = self._db.execute(query, (url,)).fetchone()
        return number, unsealed(payload)

    def delivered(self, url: str, number: int) -> None:
        self._db.execute("DELETE FROM push WHERE number = ?", (number,))
        self._db.commit()
        self.waiting[url] -= 1
        if not self.waiting[url]:
            del self.waiting[url]
