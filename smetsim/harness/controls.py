"""The control operations of a harness: time, devices, loads and faults."""

# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

from abc import ABC, abstractmethod
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, overload

from smetsim.harness.errors import ControlError
from smetsim.harness.rates import steady_rate
from smetsim.home.files import read_text
from smetsim_core import assumptions, limits
from smetsim_core.durations import Duration

if TYPE_CHECKING:
    from smetsim.harness.facts import (
        ChfFacts,
        DccFacts,
        EsmeFacts,
        GpfFacts,
        GsmeFacts,
        HcalcsFacts,
        HhtFacts,
        IhdFacts,
        PpmidFacts,
        WanFacts,
    )
    from smetsim_core.gbcs.use_case import UseCase


class Controls(ABC):
    """The part of `Harness` in which each method is one control operation."""

    @abstractmethod
    def _is_gas_meter(self, device: str) -> bool: ...

    @abstractmethod
    async def control(self, op: str, **arguments: Any) -> dict[str, Any]:
        """Run any control operation by its name, and return its result."""

    # Time and state

    async def now(self) -> datetime:
        """Return the simulation's true time, in UTC. A device's own Clock may differ from it."""
        return datetime.fromisoformat((await self.control("now"))["now"])

    async def settle(self) -> None:
        """Wait until the home has dealt with all that was sent to it. No virtual time passes."""
        await self.control("settle")

    async def advance(self, seconds: Duration) -> datetime:
        """Move virtual time on, running all that falls due, and return the new time.

        `seconds` is a number, a timedelta, or text such as "30m" or "7d", up to 3,660 days. A
        fleet has one clock, so every home of it moves.
        """
        return datetime.fromisoformat((await self.control("advance", seconds=seconds))["now"])

    async def snapshot(self, name: str) -> None:
        """Save the home's whole state under a name, in place of any snapshot with that name."""
        await self.control("snapshot", name=name)

    async def restore(self, name: str) -> None:
        """Bring back the state that `snapshot` saved under that name, with its time and counters.

        It raises ControlError if there is no such snapshot.
        """
        await self.control("restore", name=name)

    async def reset(self) -> None:
        """Bring back the state and the time of the home's first start. Snapshots are kept."""
        await self.control("reset")

    @overload
    async def inspect(
        self, device: Literal["esme"], *, history: bool = False, settings: bool = False
    ) -> EsmeFacts: ...
    @overload
    async def inspect(
        self, device: Literal["gsme"], *, history: bool = False, settings: bool = False
    ) -> GsmeFacts: ...
    @overload
    async def inspect(
        self, device: Literal["chf", "hub"], *, history: bool = False, settings: bool = False
    ) -> ChfFacts: ...
    @overload
    async def inspect(
        self, device: Literal["gpf"], *, history: bool = False, settings: bool = False
    ) -> GpfFacts: ...
    @overload
    async def inspect(
        self, device: Literal["hcalcs"], *, history: bool = False, settings: bool = False
    ) -> HcalcsFacts: ...
    @overload
    async def inspect(
        self, device: Literal["ppmid"], *, history: bool = False, settings: bool = False
    ) -> PpmidFacts: ...
    @overload
    async def inspect(
        self, device: Literal["ihd"], *, history: bool = False, settings: bool = False
    ) -> IhdFacts: ...
    @overload
    async def inspect(
        self, device: Literal["hht"], *, history: bool = False, settings: bool = False
    ) -> HhtFacts: ...
    @overload
    async def inspect(
        self, device: Literal["dcc"], *, history: bool = False, settings: bool = False
    ) -> DccFacts: ...
    @overload
    async def inspect(
        self, device: Literal["wan"], *, history: bool = False, settings: bool = False
    ) -> WanFacts: ...
    @overload
    async def inspect(
        self, device: str, *, history: bool = False, settings: bool = False
    ) -> dict[str, Any]: ...
    async def inspect(self, device: str, *, history: bool = False, settings: bool = False) -> Any:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
        more = {"history": history, "settings": settings}
        return await self.control("inspect", device=device, **{k: True for k in more if more[k]})

    # Devices

    async def fit(self, device: str, *, replaces: str | None = None) -> None:
        """Put a spare device on the wall and power it.

        The device that it `replaces` is taken out, and the spare takes over that one's supply,
        load and meter point. The DCC is told nothing until you call `commission`.
        """
        await self.control("fit", device=device, replaces=replaces)

    async def remove(self, device: str) -> None:
        """Take a device out of the premises. The DCC is told nothing."""
        await self.control("remove", device=device)

    async def wake(self, device: str | None = None) -> None:
        """Wake a gas meter, as an installer would, so that it takes its waiting commands now.

        With no `device`, it wakes the GSME that is at the premises.
        """
        await self.control("wake", device=device)

    async def power(self, device: str, *, on: bool, phase: int | None = None) -> None:
        """Cut or restore a device's power. The hub is powered by the ESME, and so follows it.

        `phase`, from 1 to 3, picks one phase of a polyphase ESME.
        """
        await self.control("power", device=device, on=on, phase=phase)

    async def restart(self, device: str) -> None:
        """Restart a meter's firmware, or reboot the hub, with no loss of supply."""
        await self.control("restart", device=device)

    async def tamper(self, device: str, kind: str = "detected") -> None:
        """Tamper with a device, which logs that and raises its alert.

        `kind` is "detected", "battery_cover", "meter_cover", "magnetic_field", "terminal_cover",
        "second_terminal_cover" or "other".
        """
        await self.control("tamper", device=device, kind=kind)

    async def boost(
        self, device: str = "esme", minutes: Duration = assumptions.BOOST_MINUTES
    ) -> None:
        """Start an ESME's Boost Period, or set what is left of one.

        `minutes` is a whole number of them up to a day, or a duration such as "1h30m". A value of
        0 cancels the boost. The supplier must first choose its controllers, with 7.10.
        """
        await self.control("boost", device=device, minutes=minutes)

    # Supply and consumption

    async def voltage(self, device: str, *volts: float) -> None:
        """Set an ESME's voltage from now on, with one value for each phase. 0 is an outage."""
        await self.control("voltage", device=device, volts=volts)

    async def voltage_profile(
        self,
        device: str,
        path: str | Path,
        *,
        column: str | int | None = None,
        unit: str | None = None,
        timezone: str | None = None,
        stamps: str | None = None,
        shift: str | None = None,
    ) -> dict[str, Any]:
        """Make an ESME's voltage follow a CSV or JSON file.

        The options are those of `load_profile`. It returns a dict whose `profile` says what was
        understood, and raises ControlError if the file cannot be understood.
        """
        how = {"column": column, "unit": unit, "timezone": timezone, "stamps": stamps}
        return await self._profile("voltage", device, path, shift=shift, **how)

    async def load(
        self,
        meter: str,
        per_hour: float | str | None = None,
        *,
        export_watts: float | str | None = None,
        element: int = 1,
    ) -> None:
        """Set a meter's steady load from now on.

        `per_hour` is in watts for an ESME, and in litres an hour for a GSME. `export_watts` is
        what the home generates. With neither, the meter goes back to its own household load.
        Either may be text with its unit, such as "1.5kW". `element` is 2 for the second element of
        a twin-element ESME.
        """
        gas = isinstance(per_hour, str) and self._is_gas_meter(meter)
        rates = {
            "per_hour": steady_rate(per_hour, gas=gas),
            "export_watts": steady_rate(export_watts, gas=False),
        }
        await self.control("load", device=meter, element=element, **rates)

    async def load_profile(
        self,
        meter: str,
        path: str | Path,
        *,
        element: int = 1,
        column: str | int | None = None,
        unit: str | None = None,
        timezone: str | None = None,
        stamps: str | None = None,
        shift: str | None = None,
    ) -> dict[str, Any]:
        """Make a meter's consumption follow a CSV or JSON file.

        The options settle what the file leaves open. `column` picks the values by heading or
        number, `unit` is such as "kWh" or "W", and `timezone` is such as "Europe/London". `stamps`
        says whether a time is the "start" or the "end" of its interval, and `shift="now"` replays
        the first row from now. It returns a dict whose `profile` says what was understood, and
        raises ControlError if the file cannot be understood. Each doubt is a UserWarning.
        """
        how = {"column": column, "unit": unit, "timezone": timezone, "stamps": stamps}
        return await self._profile("load", meter, path, element=element, shift=shift, **how)

    # Faults

    async def wan(self, device: str = "chf", *, up: bool) -> None:
        """Cut or restore the hub's WAN. While it is down, commands wait until they time out."""
        await self.control("wan", device=device, up=up)

    async def han(self, device: str, *, up: bool) -> None:
        """Cut or restore a device's link to the SMHAN. For the hub, it is every device's link."""
        await self.control("han", device=device, up=up)

    async def fault(
        self,
        link: str,
        kind: str,
        *,
        device: str | None = None,
        use_case: UseCase[Any, Any] | str | None = None,
        direction: str = "both",
        probability: float = 1.0,
        count: int | None = None,
        seconds: Duration | None = None,
        seed: int | None = None,
    ) -> None:
        """Make a link mistreat GBCS messages, until `clear_faults`.

        `link` is "wan" or "han", and `kind` is "drop", "delay", "duplicate", "reorder" or
        "corrupt". `device`, `use_case` and `direction` ("down", "up" or "both") narrow the
        messages that it applies to. It hits each with that `probability`, drawn from `seed`, and
        ends after `count` hits. `seconds` is how long it keeps a message back, as a number or a
        duration such as "5m".
        """
        from smetsim_core.gbcs.use_case import UseCase

        await self.control(
            "fault",
            link=link,
            kind=kind,
            device=device,
            use_case=use_case.name if isinstance(use_case, UseCase) else use_case,
            direction=direction,
            probability=probability,
            count=count,
            seconds=seconds,
            seed=seed,
        )

    async def dcc_fault(
        self,
        code: str | None = None,
        *,
        http_status: int | None = None,
        service: str | None = None,
        party: str | None = None,
        device: str | None = None,
        count: int = 1,
    ) -> None:
        """Have the DCC answer the next `count` requests with that Response Code or HTTP status.

        `service`, `party` and `device` narrow the requests that it applies to.
        """
        matching = {"service": service, "party": party, "device": device, "count": count}
        await self.control("dcc_fault", code=code, http_status=http_status, **matching)

    async def clear_faults(self) -> None:
        """End the faults on both links and in the DCC. Messages that were kept back go on now."""
        await self.control("clear_faults")

    # Clocks

    async def network_time(self, error_seconds: Duration, *, region: str | None = None) -> None:
        """Make the WAN's Network Time that far ahead of true time, or behind it if negative.

        `error_seconds` is a number, or a duration such as "-2m". With a `region`, only the homes
        in that WAN region are affected.
        """
        await self.control("network_time", error_seconds=error_seconds, region=region)

    async def skew(self, device: str, seconds: Duration) -> None:
        """Move a meter's or the hub's Clock forward, or back if `seconds` is negative.

        `seconds` is a number, or a duration such as "90s" or "-1h".
        """
        await self.control("skew", device=device, seconds=seconds)

    async def drift(self, device: str, ppm: float) -> None:
        """Set how fast a meter's or the hub's Clock gains, in parts per million.

        A negative `ppm` makes it lose. 100 ppm is 8.64 seconds a day, and the limit is 500,000.
        """
        await self.control("drift", device=device, ppm=ppm)

    async def _profile(self, op: str, device: str, path: str | Path, **more: Any) -> dict[str, Any]:
        text = read_text(path, limits.MAX_PROFILE)
        try:
            given = {key: value for key, value in more.items() if value is not None}
            return await self.control(op, device=device, csv=text, **given)
        except ControlError as error:
            raise ControlError(f"{path}: {error}") from None
