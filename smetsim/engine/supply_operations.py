"""The control operations that set a meter's load and voltage."""

from typing import Annotated, Literal

from msgspec import Meta

from smetsim.engine.operation import Operation, OperationContext
from smetsim.home.profiles.account import Options, Stamps, Supply
from smetsim.home.profiles.reading import Reading, read_profile
from smetsim.home.tables import MAX_LOAD, MAX_VOLTS
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType
from smetsim_core.kernel import stimuli
from smetsim_core.series import Series, Step, Timing

Rate = Annotated[float, Meta(ge=0, le=MAX_LOAD)]
Volts = Annotated[float, Meta(ge=0, le=MAX_VOLTS)]
Text = Annotated[str, Meta(min_length=1, max_length=500)]


class _MayFollowAProfile(Operation, frozen=True):
    """An operation that takes either steady values or a profile."""

    device: str
    """The meter's name or ID."""
    csv: str | None = None
    """The text of a [profile](profiles.md), as CSV or JSON."""
    column: Text | Annotated[int, Meta(ge=1, le=100_000)] | None = None
    """Which column of the profile to read, by its heading or its number."""
    unit: Text | None = None
    """The unit of the profile's values, in place of any in its heading."""
    timezone: Text | None = None
    """The zone of the profile's times that have no offset, such as `Europe/London`."""
    stamps: Stamps | None = None
    """Which end of its interval each of the profile's times is."""
    shift: Literal["now"] | None = None
    """Replays the profile's first row from now."""

    def _type(self, context: OperationContext) -> DeviceType:
        return context.roster.type_of(context.roster.device(self.device))

    def _read(self, context: OperationContext, supply: Supply) -> Reading | None:
        column = None if self.column is None else str(self.column)
        options = Options(column, self.unit, self.timezone, self.stamps, self.shift)
        if self.csv is None:
            if options != Options():
                raise InputError("column, unit, timezone, stamps and shift are for a profile")
            return None
        reading = read_profile(self.csv, supply, context.now, options)
        context.result |= reading.account.as_result()
        return reading


class Voltage(_MayFollowAProfile, frozen=True, tag="voltage"):
    """Sets an ESME's supply voltage from now on. Give either `volts` or `csv`.

    With `csv`, the result has `profile`, which says how the text was understood, and `warnings`.
    """

    volts: tuple[Volts, ...] | Volts | None = None
    """The voltage, or a voltage for each phase. 0 is an outage."""

    def apply(self, context: OperationContext) -> None:
        if (kind := self._type(context)) is not DeviceType.ESME:
            raise InputError(f"it applies to a ESME, not to the {kind.name}")
        if (self.volts is None) == (self.csv is None):
            raise InputError("give volts, one for each phase, or the text of a profile as csv")
        if reading := self._read(context, "voltage"):
            series = reading.series
        else:
            series = _steady(*self.volts if isinstance(self.volts, tuple) else [self.volts or 0])
        context.tell(self.device, stimuli.Voltage(series))


class Load(_MayFollowAProfile, frozen=True, tag="load"):
    """Sets the [load](billing.md#a-load) that the home draws through a meter from now on.

    With none of `per_hour`, `export_watts` and `csv`, the meter follows its own household's
    pattern. With `csv`, the result has `profile`, which says how the text was understood, and
    `warnings`.
    """

    per_hour: Rate | None = None
    """A steady load, in watts for an ESME and in litres an hour for a GSME."""
    export_watts: Rate | None = None
    """Steady generation, for an ESME."""
    element: Literal[1, 2] = 1
    """Which element of a twin-element ESME takes the load."""

    def apply(self, context: OperationContext) -> None:
        series, as_energy, rates = None, False, (self.per_hour, self.export_watts)
        if self.csv is not None and rates != (None, None):
            raise InputError("give per_hour, or the text of a profile as csv, but not both")
        gas = self._type(context) is DeviceType.GSME
        if reading := self._read(context, "gas" if gas else "electricity"):
            series, as_energy = reading.series, reading.gas_as_energy
        elif rates != (None, None):
            series = _steady(*(rate or 0 for rate in rates[: 1 if rates[1] is None else 2]))
        context.tell(self.device, stimuli.SetLoad(series, self.element, as_energy))


def _steady(*values: float) -> Series:
    return Series(Timing.ELAPSED, (Step(0, tuple(round(value * 1000) for value in values)),))
