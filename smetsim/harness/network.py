"""A harness over MQTT."""

import asyncio
import os
import secrets
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import msgspec

from smetsim.harness.errors import ControlError
from smetsim.harness.harness import Harness
from smetsim.harness.keys import KeyFolder
from smetsim.home.roster import Roster
from smetsim.storage.folder import DEFAULT_FOLDER, Address
from smetsim.transport import needs
from smetsim.transport.failures import BrokerError, RefusedError, too_large
from smetsim.transport.mqtt import Connection, Inbound
from smetsim_broker.accounts import HARNESS, Account
from smetsim_core import topics
from smetsim_core.documents import read_json
from smetsim_core.durations import Duration, seconds_in
from smetsim_core.errors import InputError

_RETRY_SECONDS = 0.1


class ConnectionFile(msgspec.Struct):
    host: Annotated[str, msgspec.Meta(min_length=1)]
    port: Annotated[int, msgspec.Meta(ge=1, le=65_535)]
    accounts: dict[str, Account]
    tls: bool = False
    duis_url: str | None = None
    smki_url: str | None = None
    console_url: str | None = None
    ca_file: str | None = None
    homes: int | None = None
    external: bool = False
    max_packet: int | None = None
    other_nodes: tuple[tuple[str, int], ...] = ()

    @property
    def broker(self) -> Address:
        return Address(
            self.host, self.port, self.tls, self.ca_file, self.external, self.other_nodes
        )


@asynccontextmanager
async def connect(
    state: str | Path = DEFAULT_FOLDER,
    *,
    events: bool = False,
    timeout: Duration = 60,
    home: int = 0,
) -> AsyncIterator[Harness]:
    """Connect to a home that `smetsim up` is running, as in `async with connect() as home`.

    `state` is its state folder, or a `connection.json` with `keys/` beside it. With `events`, the
    harness keeps the trace. `timeout` is the real time that it waits for any reply but an
    `advance`'s, and for a broker that has gone to come back, in seconds or as a duration such as
    "2m". In a fleet, `home` is the number of the home.

    It gives a Harness. It raises InputError if there is no connection file, and BrokerError if the
    broker cannot be reached.
    """
    path, timeout = locate(state), seconds_in(timeout)
    client = f"harness{secrets.token_hex(6)}"
    filters = [topics.party("+", rest) for rest in ("+/inbox", "errors")]
    filters += [topics.control(client, "reply"), *([topics.event("+", "+")] if events else [])]
    file, keys = read_connection(path), KeyFolder(path.parent / "keys")
    line = _Line(file, client, filters, timeout)
    send: Callable[[str, bytes], None] = line.send
    check: Callable[[bytes], None] | None = None
    if file.homes:
        from smetsim.harness.fleet import FleetKeys, OneHome

        keys = FleetKeys(path.parent)
        one = OneHome(keys.plan, home)
        send, line.hears, check = one.addressing(send), one.hears, one.check_duis
    elif home:
        raise InputError(f"{path.parent} holds a single home, so it has no home {home}")
    harness = Harness(send, keys, Roster({}, {}), client, timeout, check)
    try:
        if file.external:
            await needs.round_trips(file.broker, needs.harness_routes(file.accounts[HARNESS]))
        await line.open(harness)
    except RefusedError:
        raise
    except BrokerError as error:
        raise BrokerError(no_home(path, str(error))) from None
    keeper = asyncio.create_task(line.keep(harness))
    try:
        harness.roster = await _roster(harness, file)
        yield harness
    finally:
        keeper.cancel()
        await asyncio.gather(keeper, return_exceptions=True)
        await line.close()


async def _roster(harness: Harness, file: ConnectionFile) -> Roster:
    try:
        return Roster.described(await harness.control("describe"))
    except ControlError as error:
        if not (file.external and "no reply" in str(error)):
            raise
        raise ControlError(
            f"{error}. It is stopped or busy, or the broker does not let the account "
            f"{file.accounts[HARNESS].username} read {topics.control('+', 'reply')}"
        ) from None


class _Line:
    """A connection that comes back after a broker restart, and sends again what was not taken."""

    def __init__(
        self, file: ConnectionFile, client: str, filters: list[str], patience: float
    ) -> None:
        self._max_packet = file.max_packet
        self.hears: Callable[[str, bytes], bool] = lambda *_: True
        self._make = partial(Connection, file.broker, file.accounts[HARNESS], client_id=client)
        self._filters = [(topic_filter, 1) for topic_filter in filters]
        self._patience = patience
        self._connection: Connection | None = None
        self._failure: Exception | None = None

    async def open(self, harness: Harness) -> None:
        def receive(message: Inbound) -> None:
            if self.hears(message.topic, message.payload):
                harness.receive(message.topic, message.payload)

        lost, self._connection = self._connection, self._make(receive, persistent=True)
        if lost:
            self._connection.take_over(lost)
        await self._connection.open(self._filters)

    def send(self, topic: str, payload: bytes) -> None:
        if self._failure:
            raise self._failure
        if self._max_packet and len(topic) + len(payload) > self._max_packet:
            raise BrokerError(too_large(topic, payload, self._max_packet))
        if self._connection:
            self._connection.send(topic, payload, 1)

    async def keep(self, harness: Harness) -> None:
        try:
            while self._connection:
                await self._connection.wait_closed()
                await self._connection.close()
                await self._reopen(harness)
                harness.probe()
        except Exception as error:
            self._failure = error
            harness.fail(error)

    async def close(self) -> None:
        """A clean connection with the same client ID ends the session that the broker keeps."""
        if self._connection:
            await self._connection.close()
            last = self._make(lambda _: None)
            with suppress(BrokerError):
                await last.open([])
                await last.close()

    async def _reopen(self, harness: Harness) -> None:
        deadline = asyncio.get_running_loop().time() + self._patience
        while True:
            try:
                return await self.open(harness)
            except BrokerError as error:
                if isinstance(error, RefusedError) or asyncio.get_running_loop().time() > deadline:
                    raise
                await asyncio.sleep(_RETRY_SECONDS)


def locate(state: str | Path) -> Path:
    """The connection file, given it or its folder."""
    path = Path(os.path.expanduser(state))
    return path if path.is_file() else path / "connection.json"


def no_home(path: Path, sign: str = "") -> str:
    where = f"{path.parent} ({sign})" if sign else path.parent
    return f"no home is running in {where}: start one with `smetsim up`, or name its --state"


def read_connection(path: Path) -> ConnectionFile:
    try:
        file = msgspec.convert(read_json(path.read_bytes()), ConnectionFile)
    except FileNotFoundError:
        raise InputError(no_home(path)) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (InputError, msgspec.ValidationError) as error:
        raise InputError(f"{path} is not a connection file: {error}") from None
    if file.ca_file:
        file.ca_file = str(path.parent / file.ca_file)
    if HARNESS not in file.accounts:
        raise InputError(f"{path} has no account named {HARNESS}")
    return file
