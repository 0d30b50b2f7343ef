"""Commands that run a home, or a part of one."""

import asyncio
import json
import os
import shlex
import signal
from collections.abc import Coroutine
from contextlib import AsyncExitStack, suppress
from dataclasses import fields
from typing import Annotated, Any

import typer
from msgspec import structs
from typer import Option

from smetsim.cli import options
from smetsim.cli.health import FURTHER, Process, in_home, locks_of
from smetsim.cli.progress import progress_bar
from smetsim.cli.resident.offering import resident_for
from smetsim.hosts import prepared
from smetsim.hosts.brokers.meeting import try_prepared
from smetsim.hosts.claiming import claim
from smetsim.hosts.options import Options, parse_broker
from smetsim.hosts.processes import launch
from smetsim.hosts.processes.supervisor import Supervisor
from smetsim.programs import child
from smetsim.storage.folder import CONSOLE, DEFAULT_FOLDER, StateFolder
from smetsim.transport.listening import LOOPBACK, console_url
from smetsim_core.kernel.frame import CONDUCTOR

_FOR_A_FLEET = ("homes", "workers", "shard", "shard_timeout", "metrics_port")


def up(
    home: options.Home = None,
    state: options.State = DEFAULT_FOLDER,
    port: Annotated[
        int,
        Option(
            metavar="N",
            help="The embedded broker's port. 0 picks a free one, and free HTTP ports too.",
        ),
    ] = 1883,
    bind: Annotated[
        str,
        Option(
            metavar="ADDRESS", help="Where the embedded broker, DUIS and the SMKI service listen."
        ),
    ] = LOOPBACK,
    broker: Annotated[
        str | None,
        Option(
            envvar="SMETSIM_BROKER",
            metavar="URL",
            help="Use this broker in place of the embedded one. A cluster is host,host,host.",
        ),
    ] = None,
    clock: options.Clock = None,
    speed: options.Speed = None,
    start: options.Start = None,
    history: options.History = None,
    stage: options.Stage = None,
    keys: options.Keys = None,
    seed: options.Seed = None,
    duis_port: options.DuisPort = None,
    duis_signatures: options.DuisSignatures = "required",
    duis_schema: options.DuisSchema = None,
    console_port: options.ConsolePort = None,
    smki_port: options.SmkiPort = None,
    post_delay: options.PostDelay = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    tls_client_ca: options.TlsClientCa = None,
    homes: options.Homes = None,
    workers: options.Workers = None,
    shard: options.Shard = None,
    shard_timeout: options.ShardTimeout = None,
    metrics_port: options.MetricsPort = None,
    broker_ca: options.BrokerCa = None,
    every_wake: options.EveryWake = False,
) -> None:
    """Start a home or a fleet, or resume the state folder's, and run it until interrupted."""
    chosen, fleet = _chosen(locals())
    os.environ.pop("SMETSIM_BROKER", None)  # so that no child inherits its password
    run_until_signalled(_up(chosen) if fleet is None else _up_fleet(chosen, fleet))


def demo() -> None:
    """Start a home in a temporary folder, tell a short story over MQTT, and check each outcome."""
    from smetsim.cli.demo import tell_story

    if not run_until_signalled(tell_story()):
        raise typer.Exit(130)


def prepare(
    broker: Annotated[
        str, Option(envvar="SMETSIM_BROKER", metavar="URL", help="The broker, as nodes reach it.")
    ],
    home: options.Home = None,
    state: options.State = DEFAULT_FOLDER,
    advertise: Annotated[
        str | None,
        Option(
            envvar="SMETSIM_ADVERTISE", metavar="URL", help="The broker, as harnesses reach it."
        ),
    ] = None,
    clock: options.Clock = None,
    speed: options.Speed = None,
    start: options.Start = None,
    history: options.History = None,
    stage: options.Stage = None,
    keys: options.Keys = None,
    seed: options.Seed = None,
    bind: Annotated[
        str,
        Option(
            envvar="SMETSIM_BIND", metavar="ADDRESS", help="Where the conductor listens for HTTP."
        ),
    ] = LOOPBACK,
    duis_port: options.DuisPort = None,
    duis_signatures: options.DuisSignatures = "required",
    duis_schema: options.DuisSchema = None,
    console_port: options.ConsolePort = None,
    smki_port: options.SmkiPort = None,
    post_delay: options.PostDelay = None,
    tls_cert: options.TlsCert = None,
    tls_key: options.TlsKey = None,
    tls_client_ca: options.TlsClientCa = None,
    console_bind: Annotated[
        str,
        Option(
            envvar="SMETSIM_CONSOLE_BIND",
            metavar="ADDRESS",
            help="Where the console listens: 0.0.0.0 in a container.",
        ),
    ] = LOOPBACK,
    homes: options.Homes = None,
    workers: options.Workers = None,
    shard: options.Shard = None,
    shard_timeout: options.ShardTimeout = None,
    broker_ca: options.BrokerCa = None,
    every_wake: options.EveryWake = False,
) -> None:
    """Make the state folder, with Mosquitto's password and ACL files, and start nothing."""
    given = dict(locals())
    chosen, fleet = _chosen(given)
    address, login = parse_broker(broker, broker_ca)
    advertised = parse_broker(advertise)[0] if advertise else address
    advertised = structs.replace(advertised, ca_file=address.ca_file if advertised.tls else None)
    with claim(state) as folder, prepared.preparing(folder, given) as needed:
        if not needed:
            print(f"{folder.path} is in use with these settings, so nothing has changed")
            return
        if fleet is None:
            launch.prepare(folder, chosen, address, advertised, login)
        else:
            from smetsim.hosts.fleet.launch import FleetOptions, prepare_fleet
            from smetsim.hosts.fleet.plan import FleetFolder

            where = (address, advertised, login)
            prepare_fleet(FleetFolder(folder.path), chosen, FleetOptions(**fleet), *where)
        asyncio.run(try_prepared(folder, address, login))
        print(f"Prepared {folder.path}")


def node(name: Process, state: options.State = DEFAULT_FOLDER) -> None:
    """Run one process of a prepared home. In a fleet, the conductor runs all but the console.

    A process that the home or the fleet does not have just waits. `further` runs a process for
    each further device of the home file.
    """
    folder = StateFolder(state)
    prepared.join(folder, name, locks_of(name, folder))
    if not in_home(name, folder):
        lacks = "A fleet's workers run each" if folder.has_fleet else "This home has no"
        print(f"{lacks} {name}{' device' if name == FURTHER else ''}", flush=True)
        run_until_signalled(asyncio.Event().wait())
    elif name == FURTHER:
        supervisor = Supervisor(StateFolder(state.absolute()), {})
        run_until_signalled(supervisor.keep_only(list(folder.manifest().kinds)))
    elif name == CONDUCTOR and folder.has_fleet:
        run_until_signalled(_run_prepared_fleet(folder))
    else:
        if name == CONSOLE:
            print(f"The console is at {console_url(folder.console())}", flush=True)
        raise typer.Exit(child.serve(name, folder, on_ready=lambda: print("ready", flush=True)))


def run_until_signalled(work: Coroutine[Any, Any, object]) -> bool:
    """True if the work ended by itself. A signal cancels it, so that it tidies up."""

    async def run() -> bool:
        task = asyncio.create_task(work)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        with suppress(asyncio.CancelledError):
            await task
        return not task.cancelled()

    return asyncio.run(run())


def _chosen(given: dict[str, Any]) -> tuple[Options, dict[str, Any] | None]:
    """From a command's arguments, by name: the options, and the fleet's if it is for a fleet."""
    shared = (field.name for field in fields(Options))
    chosen = Options(**{name: given[name] for name in shared if name in given})
    fleet = {name: given.get(name) for name in _FOR_A_FLEET}
    asked = any(value is not None for value in fleet.values())
    return chosen, fleet if asked or StateFolder(chosen.state.expanduser()).has_fleet else None


async def _up(chosen: Options) -> None:
    async with AsyncExitStack() as stack:
        with progress_bar() as draw:
            starting = launch.launch(chosen, lambda part: draw(part, "of its history lived"))
            supervisor = await stack.enter_async_context(starting)
        await stack.enter_async_context(resident_for(chosen.state))
        folder = StateFolder(chosen.state.expanduser())
        connection = json.loads(folder.connection_file.read_bytes())
        print(
            f"The home is ready.\n"
            f"  MQTT broker  {connection['host']}:{connection['port']}\n"
            f"  Topics       {connection['prefix']}/#\n"
            f"  DUIS         {connection['duis_url']}\n"
            f"  SMKI         {connection['smki_url']}\n"
            f"  Console      {connection['console_url']}\n"
            f"  Accounts     {folder.connection_file}\n"
            f"  Keys         {folder.keys}\n"
            f"Try: smetsim set-clock esme --state {shlex.quote(str(folder.path))}\n"
            "Stop it with Ctrl-C.",
            flush=True,
        )
        await supervisor.watch(asyncio.Event())


async def _up_fleet(chosen: Options, fleet: dict[str, Any]) -> None:
    # Imported here because it loads every kind of node.
    from smetsim.hosts.fleet.launch import FleetOptions, launch_fleet

    async with AsyncExitStack() as stack:
        with progress_bar() as draw:

            def making(made: int, count: int) -> None:
                if made < count:
                    draw(made / count, f"{made:,} of {count:,} homes made")

            starting = launch_fleet(chosen, FleetOptions(**fleet), making)
            supervisor = await stack.enter_async_context(starting)
        await stack.enter_async_context(resident_for(chosen.state))
        folder, shape = StateFolder(chosen.state.expanduser()), supervisor.shape
        connection = json.loads(folder.connection_file.read_bytes())
        print(
            f"The fleet is ready.\n"
            f"  Homes        {shape.homes}, of which this is shard {shape.shard}/{shape.shards}\n"
            f"  Workers      {shape.workers}\n"
            f"  MQTT broker  {connection['host']}:{connection['port']}\n"
            f"  Topics       {connection['prefix']}/#\n"
            f"  DUIS         {connection['duis_url']}\n"
            f"  SMKI         {connection['smki_url']}\n"
            f"  Console      {connection['console_url']}\n"
            f"  Metrics      {connection.get('metrics_url', 'off')}\n"
            f"  Manifest     {folder.path / 'manifest.csv'}\n"
            f"  Accounts     {folder.connection_file}\n"
            f"  Keys         {folder.keys}\n"
            "Stop it with Ctrl-C.",
            flush=True,
        )
        await supervisor.watch(asyncio.Event())


async def _run_prepared_fleet(folder: StateFolder) -> None:
    from smetsim.hosts.fleet.launch import run_prepared
    from smetsim.hosts.fleet.plan import FleetFolder

    async with run_prepared(FleetFolder(folder.path.absolute())) as supervisor:
        print("ready", flush=True)
        await supervisor.watch(asyncio.Event())
