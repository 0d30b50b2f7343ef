"""From a user's options to a prepared shard of a fleet, and then to a running one."""

import asyncio
import secrets
import socket
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, ExitStack, asynccontextmanager, closing

from msgspec import structs

from smetsim.engine.pace import Pace
from smetsim.hosts.brokers import client_ids, meeting, tenancy
from smetsim.hosts.claiming import claim, write_connection_file
from smetsim.hosts.fleet import front_link, gathering, metrics, soundness, spreading
from smetsim.hosts.fleet.creation import FleetOptions, create_fleet
from smetsim.hosts.fleet.front_store import ShardFrontStore
from smetsim.hosts.fleet.plan import FleetFolder, Settings
from smetsim.hosts.fleet.store import WorkerState, WorkerStore
from smetsim.hosts.fleet.supervisor import FleetSupervisor, Making
from smetsim.hosts.last_clock import last_speed
from smetsim.hosts.options import (
    Options,
    check_broker_ca,
    console_settings,
    front_settings,
    parse_broker,
    speed_of,
)
from smetsim.hosts.ports import Listeners, listen_for_front, listen_for_http, port_of
from smetsim.logs import Log
from smetsim.storage import database
from smetsim.storage.creation import write_mosquitto_files
from smetsim.storage.folder import BROKER, FRONT, Address
from smetsim.transport.listening import http_url, listen, reached_at
from smetsim_broker.accounts import Account
from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.kernel.frame import CONDUCTOR

__all__ = ["FleetOptions", "launch_fleet", "prepare_fleet", "run_prepared"]

SHARD_TIMEOUT, MAX_SHARD_TIMEOUT = 30.0, 86_400


@asynccontextmanager
async def launch_fleet(
    options: Options, fleet: FleetOptions, making: Making | None = None
) -> AsyncIterator[FleetSupervisor]:
    """Run a shard. It enters when the shard is ready, and leaves no process behind."""
    with ExitStack() as stack:
        folder = FleetFolder(stack.enter_context(claim(options.state)).path)
        if folder.has_fleet:
            soundness.check_fleet(folder)
        listeners: Listeners = {}
        login = probes = None
        if options.broker:
            address, login = parse_broker(options.broker, options.broker_ca)
            await meeting.before_making(address, login)
        else:
            broker = stack.enter_context(listen(options.bind, options.port, "--port"))
            listeners[BROKER] = [broker]
            address = Address(reached_at(options.bind), port_of(broker))
            check_broker_ca(options.broker_ca, address)
        if fleet.metrics_port is not None:
            probes = stack.enter_context(listen(options.bind, fleet.metrics_port, "--metrics-port"))
        http, options = listen_for_http(options, stack, fleet=True)
        settings = prepare_fleet(folder, options, fleet, address, address, login)
        async with _running(folder, settings, listeners | http, probes, making) as supervisor:
            yield supervisor


@asynccontextmanager
async def run_prepared(folder: FleetFolder) -> AsyncIterator[FleetSupervisor]:
    """Run the workers and the front of a shard that `prepare_fleet` has made ready."""
    soundness.check_fleet(folder)
    settings = folder.settings()
    held, settings.front = listen_for_front(settings.front)
    with held[0], held[1]:
        async with _running(folder, settings, {FRONT: held}, None) as supervisor:
            yield supervisor


def prepare_fleet(
    folder: FleetFolder,
    options: Options,
    fleet: FleetOptions,
    broker: Address,
    advertised: Address,
    login: Account | None,
) -> Settings:
    """Make the fleet if the folder has none, and record this start's settings."""
    speed, layout = speed_of(options, last_speed(folder)), fleet.layout()
    patience = SHARD_TIMEOUT if fleet.shard_timeout is None else fleet.shard_timeout
    if not 1 <= patience <= MAX_SHARD_TIMEOUT:
        raise InputError(
            f"--shard-timeout is from 1 to {MAX_SHARD_TIMEOUT} seconds, not {patience}"
        )
    front, console = front_settings(options), console_settings(options)
    new = not folder.has_fleet
    with folder.writing():
        _make_or_resume(folder, options, layout, speed)
        client_ids.choose(folder, broker, login, new=new)
        if not (folder.mosquitto / "acl").exists():
            write_mosquitto_files(folder)
        own, pace = login or folder.accounts()[CONDUCTOR], Pace("", 0, 0, speed or 0)
        settings = Settings(broker, advertised, own, login, pace, patience, front, console)
        settings.every_wake = options.every_wake
        if not folder.lock(CONDUCTOR).is_held():  # or a worker that restarts would lose its pace
            folder.write(folder.run_file, settings)
    return settings


@asynccontextmanager
async def _running(
    folder: FleetFolder,
    settings: Settings,
    listeners: Listeners,
    probes: socket.socket | None,
    making: Making | None = None,
) -> AsyncIterator[FleetSupervisor]:
    shape, health = folder.shape(), folder.lock(CONDUCTOR)
    with folder.writing():
        states = _states(folder)
        if not folder.store(FRONT).exists():
            ShardFrontStore.create(folder, [])
    if BROKER not in listeners:
        await _meet_broker(folder, settings)
    settings.pace = _pace(folder, states, settings.pace.speed)
    with folder.writing():
        folder.front_has_session.unlink(missing_ok=True)
        folder.write(folder.run_file, settings)
    supervisor = FleetSupervisor(folder, listeners, settings.patience, making)
    facts: dict[str, object] = {"tls": settings.advertised.tls, "homes": shape.homes}
    async with AsyncExitStack() as stack:
        if settings.broker.external:
            tenant = meeting.tenant(folder, shape.shard, shape.shards)
            holding = asyncio.create_task(tenancy.hold(settings.broker, settings.login, tenant))
            stack.push_async_callback(asyncio.wait, [holding])
            stack.callback(holding.cancel)
        if probes:
            url = http_url(Address(settings.front.address.host, port_of(probes)))
            facts["metrics_url"] = f"{url}/metrics"
            await stack.enter_async_context(metrics.serving(supervisor, probes))
        await stack.enter_async_context(supervisor.running())
        where = (settings.advertised, settings.shared_login, settings.front, settings.console)
        with folder.writing():
            write_connection_file(folder, *where, facts)
        stack.callback(folder.connection_file.unlink, missing_ok=True)
        health.acquire(wait=True)
        stack.callback(health.release)
        yield supervisor


def _make_or_resume(
    folder: FleetFolder, options: Options, layout: dict[str, int], speed: float | None
) -> None:
    known = structs.asdict(folder.shape()) if folder.has_fleet else layout
    if known.get("shards", 1) > 1 and not options.broker:
        raise InputError("shards meet at a broker, so --shard needs --broker")
    if folder.has_fleet:
        for name, value in layout.items():
            if value != known[name]:
                raise InputError(
                    f"the fleet in {folder.path} has {name} = {known[name]}, which cannot change "
                    f"to {value}: use another state folder"
                )
        given = (options.home, options.start, options.stage, options.keys, options.seed)
        if any(each is not None for each in (*given, options.history)):
            kept = "its home file, --start, --history, --stage, --seed and --keys"
            notice = f"{folder.path} holds a fleet, which keeps {kept}: new ones are ignored"
            Log("supervisor").warning("resuming", notice=notice)
        return
    if folder.has_home:
        raise InputError(f"{folder.path} holds a single home: use another state folder")
    if "homes" not in layout:
        raise InputError("that option is for a fleet, so it needs --homes")
    if layout.get("shards", 1) > 1 and options.start is None and speed != 1:
        raise InputError("give every shard the same --start, so that their clocks agree")
    on_time = folder.running / "on-time"
    on_time.unlink(missing_ok=True)  # a start that failed may have left it
    if options.start is None and speed == 1:
        on_time.touch()
    create_fleet(folder, options, layout)
    shape = folder.shape()
    if idle := sum(not shape.share(worker) for worker in range(shape.workers)):
        notice = f"{idle} of the {shape.workers} workers will have no home"
        Log("supervisor").warning("idle_workers", notice=notice)


def _states(folder: FleetFolder) -> list[WorkerState]:
    states = []
    for worker in range(folder.shape().workers):
        with closing(WorkerStore(database.connect(folder.store(f"worker{worker}")))) as store:
            states.append(store.state())
    return states


def _pace(folder: FleetFolder, states: list[WorkerState], speed: float) -> Pace:
    """A fleet that began at the wall's time goes back to it, so that its shards always agree."""
    latest, wall = max(state.now - state.ahead for state in states), time.time()
    if speed == 1 and (folder.running / "on-time").exists():
        latest = max(latest, utc.duration(wall - utc.EPOCH.timestamp()))
    return Pace(secrets.token_hex(8), wall, latest, speed)


async def _meet_broker(folder: FleetFolder, settings: Settings) -> None:
    shape = folder.shape()
    own = [gathering.PARTS, gathering.BUSY, spreading.TOPIC, front_link.EVERY_WORKER]
    own += [front_link.worker_topic(shape.shard, worker) for worker in range(shape.workers)]
    own += [front_link.front_topic(shape.shard)]
    tenant = meeting.tenant(folder, shape.shard, shape.shards)
    await meeting.meet(folder, settings.broker, settings.shared_login, tenant, "", own)
