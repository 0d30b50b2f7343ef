"""Commands that talk to a running home."""

import asyncio
import json
import re
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer
from typer import Argument, Option

from smetsim.cli import options
from smetsim.storage.folder import DEFAULT_FOLDER
from smetsim_core import utc
from smetsim_core.errors import InputError

if TYPE_CHECKING:
    from smetsim.harness.harness import Harness

T = TypeVar("T")

_UNITS = {"s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}
_UNIT = "s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?|w|weeks?"
_AMOUNT = rf"(\d+(?:\.\d+)?)\s*({_UNIT})(?![a-z])\s*"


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
) -> None:
    """Set a meter's Clock, advancing time until it responds. Exit 0 if it is then Reliable."""
    from smetsim.harness.waiting import advance_until

    seconds = parse_duration(tolerance)
    if not seconds.is_integer():
        raise InputError(f"a tolerance is whole seconds, not {seconds}")
    current = utc.parse_time(time) if time else None

    async def run(home: "Harness") -> bool:
        exchange = await home.party(party).set_clock(device, int(seconds), current_time=current)
        asleep = wake and home.roster.device(device) == home.roster.devices.get("gsme")
        if waited := await advance_until(home, lambda: exchange.done, asleep):
            print(f"Advanced {waited:g} s, waiting for the response.")
        report = exchange.result
        print(f"{exchange.command.target} {report.time.isoformat()} {report.status.value}")
        return report.status.value == "reliable"

    if not with_home(state, run):
        raise typer.Exit(1)


def commission(
    hht: Annotated[
        bool, Option(help="Deliver by Hand Held Terminal where that is allowed.")
    ] = False,
    state: options.State = DEFAULT_FOLDER,
) -> None:
    """Install and commission a home started with --stage boxed or installed, showing each step."""
    from smetsim.harness import commissioning

    with_home(state, lambda home: commissioning.commission(home, by_hht=hht, report=print))
    print("The home is commissioned, and its seven-day obligations are met.")


def advance(
    duration: Annotated[str, Argument(help="Seconds, or with units: 90, 30m, 1h30m, 7d.")],
    state: options.State = DEFAULT_FOLDER,
) -> None:
    """Move the home's time on, running all that falls due, and print the new time."""
    seconds = parse_duration(duration)
    print(with_home(state, lambda home: home.advance(seconds)).isoformat())


def voltage(
    levels: Annotated[list[str], Argument(help="Volts for each phase, or a CSV file.")],
    state: options.State = DEFAULT_FOLDER,
) -> None:
    """Set the ESME's supply voltage from now on, or have it follow a profile."""

    async def run(home: "Harness") -> list[float]:
        numbers = [re.fullmatch(r"(-?\d+\.?\d*)v?,?", level.lower()) for level in levels]
        if all(numbers):
            await home.voltage("esme", *(float(number[1]) for number in numbers if number))
        elif len(levels) == 1:
            await home.voltage_profile("esme", levels[0])
        else:
            raise InputError("give a number of volts for each phase, or one CSV file")
        return list((await home.inspect("esme"))["volts"])

    print(", ".join(f"{volts:g} V" for volts in with_home(state, run)))


def load(
    meter: Annotated[str, Argument(help="esme or gsme.")],
    what: Annotated[str, Argument(help="Watts or litres an hour, a CSV file, or household.")],
    state: options.State = DEFAULT_FOLDER,
) -> None:
    """Set what the home draws through a meter from now on."""

    async def run(home: "Harness") -> None:
        if re.fullmatch(r"-?\d+\.?\d*|household", what.lower()):
            await home.load(meter, None if what.lower() == "household" else float(what))
        else:
            await home.load_profile(meter, what)

    with_home(state, run)


def inspect(device: options.Device, state: options.State = DEFAULT_FOLDER) -> None:
    """Print the state of a device, or of dcc or wan, as JSON."""
    print(json.dumps(with_home(state, lambda home: home.inspect(device)), indent=2))


def parse_duration(text: str) -> float:
    written = text.strip().lower()
    written += "s" if re.fullmatch(r"[\d.]+", written) else ""
    if not re.fullmatch(f"(?:{_AMOUNT})+", written):
        raise InputError(f"{text[:40]!r} is not a duration: write seconds, or as 30m, 1h30m or 7d")
    return float(sum(float(n) * _UNITS[unit[0]] for n, unit in re.findall(_AMOUNT, written)))


def with_home(state: Path, work: Callable[["Harness"], Awaitable[T]]) -> T:
    from smetsim.harness.network import connect

    async def run() -> T:
        async with connect(state) as home:
            return await work(home)

    return asyncio.run(run())
