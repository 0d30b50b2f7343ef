"""Takes each published message to the sessions that want it and may see it.

A message is queued for every subscriber, and committed for the persistent ones, before its
publisher is acknowledged. That is what lets a control request follow all that came before it.
"""

import sqlite3
from hashlib import sha256
from hmac import compare_digest

from smetsim_broker.accounts import Account, reach
from smetsim_broker.sessions import Session
from smetsim_core import topics
from smetsim_core.kernel.frame import CONDUCTOR

MAX_RETAINED = 1_000

_REMEMBERED = 2_000


class Router:
    def __init__(self, accounts: dict[str, Account], database: sqlite3.Connection) -> None:
        self._accounts = accounts
        self._reach = {name: reach(name) for name in accounts}
        self._database = database
        self._sessions = {(s.account, s.client): s for s in Session.stored(database)}
        self._retained: dict[str, tuple[bytes, int]] = {}
        self._routes: dict[str, list[tuple[Session, int]]] = {}
        # Whatever is sent before the conductor first connects waits for it.
        conductor, _ = self.open(CONDUCTOR, accounts[CONDUCTOR].client_id, clean=False)
        for topic_filter in topics.CONDUCTOR_INPUTS:
            self.subscribe(conductor, topic_filter, 1)

    def authenticates(self, username: str | None, password: str | None) -> bool:
        account = self._accounts.get(username or "")
        if account is None:
            return False
        return compare_digest(account.password.encode(), (password or "").encode())

    def open(self, account: str, client: str, *, clean: bool) -> tuple[Session, bool]:
        """A session belongs to an account, whatever its client ID. True if it was already there."""
        earlier = self._sessions.get((account, client))
        if earlier and earlier.database and not clean:
            return earlier, True
        if earlier:
            earlier.erase()
        session = Session(account, client, None if clean else self._database)
        self._sessions[account, client] = session
        self._changed(session)
        return session, False

    def close(self, session: Session) -> None:
        session.go_offline()
        if not session.database:
            del self._sessions[session.account, session.client]
            self._routes.clear()

    def subscribe(self, session: Session, topic_filter: str, qos: int) -> int | None:
        """Any well-formed filter is granted, and then brings only what the account may read."""
        *inner, last = topic_filter.split("/")
        wild = [level for level in (*inner, last) if "+" in level or "#" in level]
        if not topic_filter or "#" in inner or any(len(level) > 1 for level in wild):
            return None
        qos = session.filters[topic_filter] = min(qos, 1)
        for topic, (payload, kept_qos) in self._retained.items():
            if topics.matches(topic_filter, topic) and self._reach[session.account].may_read(topic):
                session.queue(topic, payload, min(qos, kept_qos), retained=True)
        self._changed(session)
        return qos

    def unsubscribe(self, session: Session, topic_filter: str) -> None:
        session.filters.pop(topic_filter, None)
        self._changed(session)

    def publish(self, account: str, topic: str, payload: bytes, qos: int, *, retain: bool) -> None:
        """MQTT 3.1.1 has no way to refuse a message, so a forbidden one is dropped."""
        if not self._reach[account].may_write(topic):
            return
        if retain:
            self._retained.pop(topic, None)
            if payload and len(self._retained) < MAX_RETAINED:
                self._retained[topic] = (payload, qos)
        route = self._route(topic)
        for session, granted in route:
            session.queue(topic, payload, min(qos, granted))
        self._database.commit()
        for session, _ in route:
            session.flush()

    def is_repeat(self, session: Session, packet_id: int, message: bytes, *, resent: bool) -> bool:
        """Whether it was routed already, and only its acknowledgement was lost.

        If not, it is noted, to be committed with its routing.
        """
        digest = sha256(
            f"{session.account}/{session.client}/{packet_id}/".encode() + message
        ).digest()
        database = self._database
        if (
            resent
            and database.execute("SELECT 1 FROM taken WHERE digest = ?", (digest,)).fetchone()
        ):
            return True
        number = database.execute("INSERT INTO taken VALUES (NULL, ?)", (digest,)).lastrowid or 0
        database.execute("DELETE FROM taken WHERE number <= ?", (number - _REMEMBERED,))
        return False

    def acknowledge(self, session: Session, packet_id: int) -> None:
        session.acknowledge(packet_id)
        self._database.commit()
        session.flush()

    def _changed(self, session: Session) -> None:
        self._routes.clear()
        session.save()
        self._database.commit()

    def _route(self, topic: str) -> list[tuple[Session, int]]:
        if topic not in self._routes:
            if len(self._routes) > 10_000:
                self._routes.clear()
            self._routes[topic] = [
                (session, qos)
                for session in self._sessions.values()
                if (qos := session.qos_for(topic)) is not None
                and self._reach[session.account].may_read(topic)
            ]
        return self._routes[topic]
