"""From a user's options to a state folder that is ready to run, and then to a running home."""

import math
import secrets
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack, asynccontextmanager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote, urlsplit

from smetsim.hosts.supervisor import Supervisor
from smetsim.logs import Log
from smetsim.storage.folder import Address, Run, StateFolder
from smetsim_broker.accounts import Account
from smetsim_core.documents import unknown
from smetsim_core.errors import InputError
from smetsim_core.kernel.frame import CONDUCTOR

LOOPBACK = "127.0.0.1"
MAX_SPEED = 1e9

_PORTS = {"mqtt": 1883, "tcp": 1883, "mqtts": 8883}
_FIRST_START_ONLY = ("home", "start", "stage", "seed", "keys")

_log = Log("supervisor")


@dataclass(frozen=True)
class Options:
    """Those of `smetsim up`. None is an option that was not given."""

    state: Path
    home: Path | None = None
    bind: str = LOOPBACK
    port: int = 1883
    broker: str | None = None
    clock: str = "real"
    speed: float | None = None
    start: str | None = None
    stage: str | None = None
    keys: Path | None = None
    seed: int | None = None


@asynccontextmanager
async def launch(options: Options) -> AsyncIterator[Supervisor]:
    """Enters when the home is ready, and leaves no process behind."""
    with ExitStack() as stack:
        folder = stack.enter_context(claim(options.state))
        listener, login = None, None
        if options.broker:
            address, login = parse_broker(options.broker)
            _check_reachable(address)
        else:
            listener = stack.enter_context(_listen(options.bind, options.port))
            host = LOOPBACK if options.bind == "0.0.0.0" else options.bind
            address = Address("::1" if host == "::" else host, listener.getsockname()[1])
        prepare(folder, options, address, address, login)
        supervisor = Supervisor(folder, listener)
        async with supervisor.running():
            yield supervisor


@contextmanager
def claim(path: Path) -> Iterator[StateFolder]:
    """Take a state folder, and remove the connection file of any earlier start."""
    folder = StateFolder(path.expanduser().absolute())
    lock = folder.lock("up")
    try:
        folder.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.running.mkdir(mode=0o700, exist_ok=True)
        if not lock.acquire():
            raise InputError(f"a home is already running in {folder.path}")
        if not folder.lock(CONDUCTOR).is_held():
            folder.connection_file.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {folder.path} as a state folder: {error.strerror}") from None
    try:
        yield folder
    finally:
        lock.release()


def prepare(
    folder: StateFolder,
    options: Options,
    broker: Address,
    advertised: Address,
    login: Account | None,
) -> None:
    """Make the home if the folder has none, and record this start's settings."""
    speed, new = _speed(options), not folder.has_home
    if new:
        _create(folder, options)
    else:
        folder.manifest()
        given = [name for name in _FIRST_START_ONLY if getattr(options, name) is not None]
        if given:
            ignored = ", ".join("the home file" if n == "home" else f"--{n}" for n in given)
            _log.warning("resuming", notice=f"{folder.path} holds a home, so ignored: {ignored}")
    on_time = new and options.start is None and speed == 1
    folder.write(
        folder.run_file, Run(secrets.token_hex(8), broker, advertised, speed, on_time, login)
    )


def parse_broker(url: str) -> tuple[Address, Account | None]:
    try:
        parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
        port = parts.port or _PORTS[parts.scheme]
        if not parts.hostname or parts.scheme not in _PORTS:
            raise ValueError
    except (ValueError, KeyError):
        raise InputError(
            "a broker's URL is mqtt://[user:password@]host[:port], or mqtts://"
        ) from None
    login = None
    if parts.username:
        login = Account(unquote(parts.username), unquote(parts.password or ""))
    return Address(parts.hostname, port, parts.scheme == "mqtts"), login


def _create(folder: StateFolder, options: Options) -> None:
    # Imported here because it loads every kind of node, which a home that resumes does not need.
    from smetsim.home.blueprint import draw_up
    from smetsim.storage.creation import create_home

    plan = draw_up(
        options.home,
        start=options.start,
        stage=options.stage or "commissioned",
        keys=options.keys,
        seed=options.seed or 0,
    )
    if plan.notices:
        _log.info("keys_passed_over", files=plan.notices)
    create_home(folder, plan)


def _speed(options: Options) -> float | None:
    clock = options.clock.strip().lower()
    if clock not in ("real", "manual"):
        raise unknown("clock", options.clock, ("real", "manual"))
    speed = 1.0 if options.speed is None else options.speed
    if not math.isfinite(speed) or not 0 < speed <= MAX_SPEED:
        raise InputError(f"--speed is above 0 and at most {MAX_SPEED:.0f}, not {speed}")
    if clock == "manual" and speed != 1:
        _log.warning("manual_clock", notice="--speed is ignored with --clock manual")
    return speed if clock == "real" else None


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family, backlog=512)
    except (OSError, OverflowError) as error:
        reason = str(getattr(error, "strerror", error)).partition(" (")[0]
        raise InputError(
            f"cannot listen on {host} port {port}: {reason}. Choose another --port, or 0 for any"
        ) from None


def _check_reachable(address: Address) -> None:
    try:
        socket.create_connection((address.host, address.port), timeout=5).close()
    except (OSError, UnicodeError) as error:
        where = f"{address.host}:{address.port}"
        raise InputError(f"cannot reach the broker at {where}: {error}") from None
