"""What a broker must offer, and the check of each need. The manual has the same list.

MQTT 3.1.1 drops a forbidden message in silence, so a need is met only if a probe comes back.
"""

import asyncio
import secrets
from collections.abc import AsyncIterator, Callable, Iterable
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from typing import NamedTuple

from smetsim.logs import Log
from smetsim.storage.folder import Address
from smetsim.transport.cluster import cluster_at
from smetsim.transport.failures import BrokerError, RefusedError, the_broker
from smetsim.transport.mqtt import AMPLE_PACKET, LEAST_PACKET, PROBE, Connection, Inbound
from smetsim_broker.accounts import Account
from smetsim_core import topics

NOBODY = "0" * 16
"""The party in a probe's topic, so that no real party's inbox gets one."""

_PATIENCE_SECONDS = 5
_LARGE_PATIENCE_SECONDS = 60
_CLUSTER_RETRIES = 2
_REPEATS = (
    "a cluster does not show which messages it repeats, so a request with the same topic and "
    "octets as an earlier one is neither run nor answered: give each its own id or counter"
)


class Route(NamedTuple):
    """A topic, the account that writes it, and the account and filter that read it."""

    writer: Account
    topic: str
    reader: Account
    filter: str


class Prober:
    """A client of the check's own, which remembers what it hears."""

    def __init__(
        self, address: Address, account: Account, client: str = "", *, persistent: bool = False
    ) -> None:
        self.heard: list[Inbound] = []
        self._news = asyncio.Event()
        client = client or f"smetsim{secrets.token_hex(8)}"
        self.line = Connection(address, account, self._hear, client, persistent=persistent)
        self.line.hears_probes = True
        # A cluster may take half a second over each filter at QoS 1, which the session's tries.
        self._qos = 0 if address.others and not persistent else 1

    @asynccontextmanager
    async def on(self, filters: Iterable[str] = ()) -> AsyncIterator["Prober"]:
        try:
            await self.line.open([(each, self._qos) for each in filters])
            yield self
        finally:
            await self.line.close()

    def has(self, payload: bytes) -> bool:
        return any(message.payload == payload for message in self.heard)

    async def gets(self, payload: bytes, seconds: float = _PATIENCE_SECONDS) -> bool:
        return await self.until(lambda: self.has(payload), seconds)

    async def until(self, done: Callable[[], bool], seconds: float) -> bool:
        """False if the time runs out first, or the broker closes the connection."""
        closed = asyncio.create_task(self.line.wait_closed())
        closed.add_done_callback(lambda _: self._news.set())
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while not done() and not closed.done():
                    self._news.clear()
                    await self._news.wait()
        closed.cancel()
        return done()

    def _hear(self, message: Inbound) -> None:
        self.heard.append(message)
        self._news.set()


async def check(
    address: Address, harness: Account, routes: list[Route], retained: Route
) -> int | None:
    """Raise at the first need that is not met. Returns the packet limit, or None if it is ample."""
    for _ in range(_CLUSTER_RETRIES if address.others else 0):
        with suppress(BrokerError):  # as it may be electing a leader
            return await _check(address, harness, routes, retained)
        await asyncio.sleep(1)
    return await _check(address, harness, routes, retained)


async def _check(
    address: Address, harness: Account, routes: list[Route], retained: Route
) -> int | None:
    await round_trips(address, routes)
    await _keeps_sessions(address, harness)
    if address.others:
        await _keeps_order(address, harness)
        await _warn_of_overtaking(address, harness)
        Log("supervisor").warning("repeats_by_content", notice=_REPEATS)
    await _retains(address, retained)
    return await _packet_limit(address, harness)


async def round_trips(address: Address, routes: list[Route]) -> None:
    """This shows the certificate, the logins, QoS 1, wildcards and each account's rights."""
    async with AsyncExitStack() as stack:
        probers = {}
        for account in dict.fromkeys(a for route in routes for a in (route.writer, route.reader)):
            filters = dict.fromkeys(route.filter for route in routes if route.reader == account)
            probers[account] = await stack.enter_async_context(Prober(address, account).on(filters))
        for writer, topic, reader, wanted in dict.fromkeys(routes):
            probers[writer].line.send(topic, probe := _probe(), 1)
            if not await probers[reader].gets(probe):
                raise RefusedError(
                    f"{the_broker(address)} did not deliver a message on {topic}: let the account "
                    f"{writer.username} publish there, and let {reader.username} read {wanted}"
                )


async def _keeps_sessions(address: Address, account: Account) -> None:
    topic, client, probe = _ping(), f"smetsim{secrets.token_hex(8)}", _probe()
    try:
        async with Prober(address, account, client, persistent=True).on([topic]):
            pass
        await _echo(address, account, topic, probe)
        async with Prober(address, account, client, persistent=True).on() as back:
            if not await back.gets(probe):
                raise RefusedError(
                    f"{the_broker(address)} keeps no message for a client that is away: "
                    "it needs persistent sessions"
                )
    finally:
        await _end_session(address, account, client)


async def _keeps_order(address: Address, account: Account) -> None:
    """A client leaves one node owing an acknowledgement, and comes back at another.

    A meter would refuse a command that a later one had overtaken, as its counter is then too low.
    """
    topic, client = _ping(), f"smetsim{secrets.token_hex(8)}"
    earlier, later = _probe(), _probe()
    here = cluster_at(address).in_turn()[0]
    try:
        leaving = Prober(here, account, client, persistent=True)
        leaving.line.acknowledges = False
        async with leaving.on([topic]):
            leaving.line.send(topic, earlier, 1)
            await leaving.gets(earlier)
        await _echo(address, account, topic, later)
        cluster_at(address).pass_over(here)
        async with Prober(address, account, client, persistent=True).on() as back:
            await back.gets(later)
        if list(dict.fromkeys(message.payload for message in back.heard)) != [earlier, later]:
            raise RefusedError(
                f"{the_broker(address)} does not resume a session at another node in order, with "
                "what was not acknowledged first. The nodes must be one cluster. For NATS, set "
                'max_ack_pending: 1 and ack_wait: "500ms" in the mqtt block'
            )
    finally:
        cluster_at(address).prefer(here)
        await _end_session(address, account, client)


async def _warn_of_overtaking(address: Address, account: Account) -> None:
    """MQTT promises order only within a topic, though single brokers keep it across them."""
    both, client = (_ping(), _ping()), f"smetsim{secrets.token_hex(8)}"
    sent = {_probe(): both[int(which)] for which in "0011101001"}
    try:
        async with Prober(address, account, client, persistent=True).on(both):
            pass
        async with Prober(address, account).on([last := _ping()]) as writer:
            for probe, topic in sent.items():
                writer.line.send(topic, probe, 1)
            writer.line.send(last, after := _probe(), 1)
            await writer.gets(after)
        async with Prober(address, account, client, persistent=True).on() as back:
            await back.until(lambda: len(back.heard) >= len(sent), _PATIENCE_SECONDS)
    finally:
        await _end_session(address, account, client)
    if [message.payload for message in back.heard] != list(sent):
        notice = (
            f"{the_broker(address)} lets a message overtake those on other topics, so wait for a "
            "command's response before a control request, such as advance, that must follow it"
        )
        Log("supervisor").warning("order_across_topics", notice=notice)


async def _end_session(address: Address, account: Account, client: str) -> None:
    with suppress(BrokerError):
        async with Prober(address, account, client).on():
            pass


async def _retains(address: Address, route: Route) -> None:
    """A broker may store the message a moment after it has acknowledged it."""
    probe, kept = _probe(), False
    async with Prober(address, route.writer).on() as writer:
        writer.line.send(route.topic, probe, 1, retain=True)
        for wait in (0.05, 0.5, _PATIENCE_SECONDS):
            async with Prober(address, route.reader).on([route.topic]) as reader:
                await reader.gets(probe, wait)
            if kept := any(m.retained and m.payload == probe for m in reader.heard):
                await writer.line.publish(route.topic, b"", 1, retain=True)
                break
    if not kept:
        raise RefusedError(
            f"{the_broker(address)} did not keep a retained message on {route.topic}: "
            "it needs retained messages"
        )


async def _packet_limit(address: Address, account: Account) -> int | None:
    """To within a sixteenth."""

    async def fits(size: int) -> bool:
        return await _echo(address, account, _ping(), _probe().ljust(size))

    if await fits(AMPLE_PACKET):
        return None
    low, high = LEAST_PACKET, AMPLE_PACKET
    if not await fits(low):
        raise RefusedError(
            f"{the_broker(address)} does not pass a message of {low} octets: raise its packet limit"
        )
    while high - low > low // 16:
        middle = int((low * high) ** 0.5)
        low, high = (middle, high) if await fits(middle) else (low, middle)
    return low


async def _echo(address: Address, account: Account, topic: str, payload: bytes) -> bool:
    """A broker closes the connection at a message that is too large, or drops it and goes on."""
    async with Prober(address, account).on([topic]) as prober:
        prober.line.send(topic, payload, 1)
        prober.line.send(topic, after := _probe(), 1)
        await prober.gets(after, _LARGE_PATIENCE_SECONDS)
        return prober.has(payload)


def harness_routes(harness: Account) -> list[Route]:
    """What a harness can try by itself: it hears its own requests."""
    sends = (topics.party(NOBODY, f"{channel}/send") for channel in topics.CHANNELS)
    mine = (topics.control("check", "request"), *sends)
    return [Route(harness, topic, harness, topic) for topic in mine]


def ping_route(harness: Account) -> Route:
    return Route(harness, topic := _ping(), harness, topic)


def _ping() -> str:
    return f"{topics.PREFIX}/ping/check{secrets.token_hex(4)}"


def _probe() -> bytes:
    return b'%s"%s"}' % (PROBE, secrets.token_hex(8).encode())
