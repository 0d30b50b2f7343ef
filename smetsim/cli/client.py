"""Commands that talk to a running home."""

import asyncio
import os
import re
import signal
import sys
from datetime import datetime, timedelta
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

from smetsim.cli import options
from smetsim.cli.alerts import Alerts, Wanted
from smetsim.cli.connecting import with_home
from smetsim.cli.output import AlwaysJson, Json, print_json
from smetsim.cli.progress import progress_bar
from smetsim.cli.signals import on_signal
from smetsim.harness.rates import steady_rate
from smetsim.storage.folder import DEFAULT_FOLDER
from smetsim_core import utc
from smetsim_core.durations import parse_duration
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness

Column = Annotated[
    str | None,
    Option(help="A file's column, by heading or number, or a sensor. Put commas between several."),
]
Unit = Annotated[
    str | None, Option(help="The unit of a file's values, such as kWh, W, m3, V or 'kWh total'.")
]
Timezone = Annotated[
    str | None, Option(help="The zone of a file's times, such as Europe/London or UTC.")
]
Stamps = Annotated[
    str | None, Option(metavar="start|end", help="Which end of its interval a file's time is.")
]
Shift = Annotated[str | None, Option(metavar="now", help="Replay a file's first row from now.")]


def set_clock(
    device: options.Device = "esme",
    tolerance: Annotated[
        str, Option(metavar="DURATION", help="The window's length, up to a day: 30, or 31m.")
    ] = "30",
    time: Annotated[
        str | None, Option(help="The supplier's current time. The default is the home's UTC.")
    ] = None,
    party: Annotated[str, Option(help="Who sends it: a name or an ID.")] = "supplier",
    wake: Annotated[bool, Option(help="Wake a GSME, in place of waiting for it.")] = False,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: Json = False,
) -> None:
    """Set a meter's Clock, advancing time until it responds. Exit 0 if it is then Reliable."""
    from smetsim.harness.waiting import advance_until

    seconds = parse_duration(tolerance)
    if not seconds.is_integer():
        raise InputError(f"a tolerance is whole seconds, not {seconds}")
    current = utc.parse_time(time) if time else None

    async def run(home: "Harness") -> bool:
        exchange = await home.party(party).set_clock(device, int(seconds), current_time=current)
        asleep = wake and home.party(party).type_of(device) is DeviceType.GSME
        waited = await advance_until(home, lambda: exchange.done, asleep)
        if waited and not as_json:
            print(f"Advanced {waited:g} s, waiting for the response.")
        report = exchange.result
        result = {
            "device": exchange.command.target,
            "time": report.time.isoformat(),
            "time_status": report.status.value,
        }
        if as_json:
            print_json(result | {"advanced_seconds": waited})
        else:
            print(*result.values())
            if report.status.value != "reliable":
                print(f"smetsim: {_why_unreliable(waited, seconds)}", file=sys.stderr)
        return report.status.value == "reliable"

    if not with_home(state, run, number, about=device):
        raise typer.Exit(1)


def _why_unreliable(waited: float, tolerance: float) -> str:
    if waited > tolerance:
        return (
            f"the response took {waited:g} s, and the tolerance is {tolerance:g} s: "
            "raise --tolerance, or --wake a gas meter"
        )
    return "the hub has no time to give, or its time is outside the window from --time"


def commission(
    hht: Annotated[
        bool, Option(help="Deliver by Hand Held Terminal where that is allowed.")
    ] = False,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: Json = False,
) -> None:
    """Install and commission a home started with --stage boxed or installed, showing each step.

    It also finishes an exchange that was begun with `smetsim control fit` or `remove`.
    """
    from smetsim.harness import commissioning

    steps: list[str] = []
    report = steps.append if as_json else print
    with_home(state, lambda home: commissioning.commission(home, by_hht=hht, report=report), number)
    if as_json:
        print_json({"steps": steps})
    else:
        print("The home is commissioned, and its seven-day obligations are met.")


def change_supplier(
    meter: Annotated[str, Argument(help="The meter: a name or an ID.")],
    supplier: Annotated[str, Argument(help="The new supplier: a name or an ID.")],
    at: Annotated[str | None, Option(help="When it takes over. The default is now.")] = None,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: Json = False,
) -> None:
    """Register another supplier for a meter's point, and have it take the meter over with 6.23."""
    from smetsim.harness import switching

    steps: list[str] = []
    change = partial(
        switching.change_supplier,
        meter=meter,
        supplier=supplier,
        at=utc.parse_time(at) if at else None,
        report=steps.append if as_json else print,
    )
    with_home(state, change, number, about=meter)
    if as_json:
        print_json({"steps": steps})


def advance(
    duration: Annotated[list[str], Argument(help="Seconds, or with units: 90, 30m, 1h30m, 7d.")],
    list_alerts: Wanted = False,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: Json = False,
) -> None:
    """Move time on, running all that falls due, and print the new time. A fleet has one clock."""
    seconds = parse_duration(" ".join(duration))
    alerts = Alerts(list_alerts)
    done, now, stopped = with_home(state, alerts.during(partial(_advance, seconds=seconds)), number)
    if as_json:
        print_json(
            {"now": now.isoformat(), "advanced_seconds": done, "interrupted": stopped}
            | alerts.as_json()
        )
    else:
        print(now.isoformat(), alerts.as_text(), sep="\n", end="")
    if stopped:
        so_far, asked = timedelta(seconds=done), timedelta(seconds=seconds)
        print(f"smetsim: stopped after {so_far} of {asked}", file=sys.stderr)
        raise typer.Exit(130)


async def _advance(home: "Harness", seconds: float) -> tuple[float, datetime, bool]:
    """Ctrl-C ends it after the step under way. A second one does not wait for that."""
    from smetsim.harness.waiting import advance_in_steps

    stop = asyncio.Event()
    on_signal(signal.SIGINT, stop.set, once=True)
    with progress_bar() as draw:
        async for done, now in advance_in_steps(home, seconds):
            if utc.duration(done) < utc.duration(seconds):
                if stop.is_set():
                    return done, now, True
                draw(done / seconds, f"{now:%Y-%m-%d %H:%M}")
    return done, now, False


def voltage(
    levels: Annotated[list[str], Argument(help="Volts for each phase, or a CSV or JSON file.")],
    device: Annotated[str, Option(help="Which ESME: a name or an ID.")] = "esme",
    column: Column = None,
    unit: Unit = None,
    timezone: Timezone = None,
    stamps: Stamps = None,
    shift: Shift = None,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: Json = False,
) -> None:
    """Set the ESME's supply voltage from now on, or have it follow a profile."""
    how = _given(column=column, unit=unit, timezone=timezone, stamps=stamps, shift=shift)

    async def run(home: "Harness") -> dict[str, Any]:
        read: dict[str, Any] = {}
        numbers = [re.fullmatch(r"(-?\d+\.?\d*)v?,?", level.lower()) for level in levels]
        if all(numbers):
            volts = [float(number[1]) for number in numbers if number]
            await home.control("voltage", device=device, volts=volts, **how)
        elif len(levels) == 1:
            read = await home.voltage_profile(device, _file(levels[0], "a number of volts"), **how)
        else:
            raise InputError("give a number of volts for each phase, or one CSV file")
        return {"volts": (await home.inspect(device))["volts"]} | _understood(read)

    result = with_home(state, run, number, about=device)
    if not as_json and result.get("profile", {}).get("rows") == 1:
        del result["profile"]  # one row is a level, which the volts show
    _print(result, ", ".join(f"{volts:g} V" for volts in result["volts"]), as_json=as_json)


def load(
    meter: Annotated[str, Argument(help="A meter, such as esme or gsme.")],
    what: Annotated[str, Argument(help="Watts or litres an hour, a file, or household.")],
    element: Annotated[
        int, Option(min=1, max=2, help="Which element of a twin-element ESME takes the load.")
    ] = 1,
    column: Column = None,
    unit: Unit = None,
    timezone: Timezone = None,
    stamps: Stamps = None,
    shift: Shift = None,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: Json = False,
) -> None:
    """Set what the home draws through a meter from now on."""
    how = _given(column=column, unit=unit, timezone=timezone, stamps=stamps, shift=shift)

    async def run(home: "Harness") -> dict[str, Any]:
        gas = home.roster.type_of(home.roster.device(meter)) is DeviceType.GSME
        rate = steady_rate(what, gas=gas)
        load, read = partial(home.control, "load", device=meter, element=element, **how), {}
        if isinstance(rate, float):
            await load(per_hour=rate)
        elif what.lower() == "household":
            await load()
        else:
            wanted = "a number of litres an hour" if gas else "a rate such as 1500 or 1.5kW"
            path = _file(what, f"household or {wanted}")
            read = await home.load_profile(meter, path, element=element, **how)
        now = (await home.now()).isoformat()
        return {"device": home.roster.device(meter), "from": now} | _understood(read)

    result = with_home(state, run, number, about=meter)
    _print(result, f"{result['device']} has that load from {result['from']}", as_json=as_json)


def _given(**options: str | None) -> dict[str, Any]:
    return {key: value for key, value in options.items() if value is not None}


def _understood(result: dict[str, Any]) -> dict[str, Any]:
    return {key: result[key] for key in ("profile", "kwh_per_m3", "warnings") if key in result}


def _print(result: dict[str, Any], line: str, *, as_json: bool) -> None:
    if as_json:
        print_json(result)
        return
    print(line)
    if "profile" in result:
        print(result["profile"]["summary"])
    if "kwh_per_m3" in result:
        print(f"The meter takes a cubic metre as {result['kwh_per_m3']:g} kWh.")


def _file(name: str, otherwise: str) -> str:
    if not os.path.exists(name):
        raise InputError(f"there is no file {name!r}, and it is not {otherwise}")
    return name


def inspect(
    device: options.Device,
    history: Annotated[
        bool, Option("--history", help="Add a meter's last 96 half-hours and voltages.")
    ] = False,
    state: options.State = DEFAULT_FOLDER,
    number: options.HomeNumber = None,
    as_json: AlwaysJson = False,
) -> None:
    """Print the state of a device, or of dcc or wan, as JSON."""
    print_json(
        with_home(state, lambda home: home.inspect(device, history=history), number, about=device)
    )
