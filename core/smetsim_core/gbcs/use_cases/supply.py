"""The Load Switch and the valve, what locks them, and outages."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum

from smetsim_core import utc
from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.forms import axdr, zigbee
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import Const, Field, coded, const
from smetsim_core.gbcs.forms.form import Empty, Form
from smetsim_core.gbcs.forms.zigbee import (
    ISSUED,
    METERING,
    NO_PROVIDER,
    UINT8,
    UINT16,
    UTC_TIME,
    Attribute,
)
from smetsim_core.gbcs.forms.zigbee_form import Zigbee
from smetsim_core.gbcs.use_case import ESME, GAS, GSME, critical, non_critical
from smetsim_core.gbcs.use_cases.future_dating import Issued

LONG_OUTAGE = 3 * utc.MINUTE
"""From this length an outage has its own alert codes, and a hub reports it."""


class SupplyState(Enum):
    """The Supply State. A Locked supply reads as Disabled."""

    DISABLED = "disabled"
    ARMED = "armed"
    ENABLED = "enabled"


@dataclass(frozen=True)
class SupplyStatus:
    """A meter's Supply State. Only a GSME has `battery_days`."""

    state: SupplyState
    battery_days: int | None = None


@dataclass(frozen=True)
class TamperState:
    """Whether tampering locks the supply."""

    locks: bool


@dataclass(frozen=True)
class ValveMoved(Issued):
    """The Supply State after a command to a GSME's valve."""

    time: datetime
    state: SupplyState


@dataclass(frozen=True)
class GasFlow(Issued):
    """A GSME's settings for an uncontrolled flow of gas, for tampering and for a flat battery."""

    threshold: int
    """In cubic metres an hour for GCS24, and in ten-thousandths of that for GCS24a."""
    stabilisation_tenths: int
    """In tenths of a second."""
    measurement_seconds: int
    tamper_locks: bool = False
    depletion_locks: bool = False


@dataclass(frozen=True)
class Outage:
    """When the supply was interrupted, and when it was restored."""

    interrupted: datetime
    restored: datetime


_SWITCH = coded(axdr.ENUM, {SupplyState.DISABLED: 0, SupplyState.ENABLED: 1, SupplyState.ARMED: 2})
_VALVE = coded(UINT8, {SupplyState.DISABLED: 0, SupplyState.ARMED: 1, SupplyState.ENABLED: 2})
LOCKS = coded(UINT8, {True: 0, False: 3})


def _script(selector: int) -> Form[Empty, Empty]:
    action = CosemObject(9, "0-0:10.0.106.255").action(1, const(axdr.LONG_UNSIGNED, selector))
    return Dlms(Empty, Empty, action)


def _move_valve(state: SupplyState) -> Form[Issued, ValveMoved]:
    now, acknowledge = Const(bytes(8)), Const(b"\x01")
    request = zigbee.ask(0x0B, NO_PROVIDER, ISSUED, now, const(_VALVE, state), acknowledge)
    outcome = Field("time", UTC_TIME), Field("state", _VALVE)
    reply = zigbee.tell(0x0C, NO_PROVIDER, ISSUED, *outcome, default_response=True)
    return Zigbee(Issued, ValveMoved, zigbee.Step(METERING, request, reply))


def _gas_flow(divisor: int) -> Form[GasFlow, Empty]:
    scale = Const(b"\x01" + UINT16.write(1) + UINT16.write(divisor))
    periods = Field("stabilisation_tenths", UINT8), Field("measurement_seconds", UINT16)
    flow = zigbee.ask(0x0E, NO_PROVIDER, ISSUED, Field("threshold", UINT16), scale, *periods)
    locks = Field("tamper_locks", LOCKS), Field("depletion_locks", LOCKS)
    states = zigbee.ask(0x0D, ISSUED, *locks, Const(b"\x00\x03"))
    return Zigbee(GasFlow, Empty, *(zigbee.acknowledged(METERING, zcl) for zcl in (flow, states)))


ECS42 = critical("ECS42", 0x004F, ESME, "Enable the supply", _script(51))
ECS43 = critical("ECS43", 0x0050, ESME, "Disable and lock the supply", _script(52))
ECS44 = critical("ECS44", 0x0051, ESME, "Arm the supply", _script(54))
ECS45 = non_critical(
    "ECS45",
    0x0052,
    ESME,
    "SNA",
    "Read the Supply State",
    Dlms(Empty, SupplyStatus, CosemObject(70, "0-0:96.3.10.255").get(3, Field("state", _SWITCH))),
)
ECS81 = critical(
    "ECS81",
    0x0068,
    ESME,
    "Set the Supply Tamper State",
    Dlms(TamperState, Empty, CosemObject(1, "0-0:94.44.0.4").set(2, Field("locks", axdr.BOOLEAN))),
)
GCS32 = critical(
    "GCS32", 0x0081, GSME, "Disable and lock the supply", _move_valve(SupplyState.DISABLED)
)
GCS39 = critical("GCS39", 0x0085, GSME, "Arm the supply", _move_valve(SupplyState.ARMED))
GCS33 = non_critical(
    "GCS33",
    0x0082,
    GAS,
    "SNA",
    "Read the Supply State",
    Zigbee(
        Empty,
        SupplyStatus,
        zigbee.read_attributes(
            METERING,
            Attribute(0x0205, zigbee.TYPE_UINT16, Field("battery_days", UINT16)),
            Attribute(0x0014, zigbee.TYPE_ENUM8, Field("state", _VALVE)),
            default_response=True,
        ),
    ),
)
_FLOW_TITLE = "Set the Uncontrolled Gas Flow Rate, and the tamper and depletion states"
FLOW_DIVISORS = {0x007D: 1, 0x00FC: 10_000}
GCS24 = critical("GCS24", 0x007D, GSME, _FLOW_TITLE, _gas_flow(FLOW_DIVISORS[0x007D]))
GCS24A = critical("GCS24a", 0x00FC, GSME, _FLOW_TITLE, _gas_flow(FLOW_DIVISORS[0x00FC]))

ECS80 = AlertCase(
    "ECS80",
    0x0067,
    signed=True,
    detail=Outage,
    values=(Field("interrupted", axdr.MOMENT), Field("restored", axdr.MOMENT)),
)

USE_CASES = (ECS42, ECS43, ECS44, ECS45, ECS81, GCS32, GCS39, GCS33, GCS24, GCS24A)
ALERT_CASES = (ECS80,)
