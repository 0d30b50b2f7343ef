"""Set Clock (GBCS 9.1)."""

from dataclasses import dataclass
from datetime import datetime, timedelta

from smetsim_core.errors import InputError
from smetsim_core.gbcs.date_time import STATUS_OCTETS, DateTime, TimeStatus
from smetsim_core.gbcs.forms import asn1, axdr
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import Field, coded, const
from smetsim_core.gbcs.use_case import Protection, UseCase
from smetsim_core.ids import DeviceType, Role

MAX_TOLERANCE = 86_400


@dataclass(frozen=True)
class SetClock:
    """The window within which the hub's time must fall."""

    start: datetime
    end: datetime

    @classmethod
    def within(cls, current: datetime, tolerance: int) -> "SetClock":
        if not 0 <= tolerance <= MAX_TOLERANCE:
            raise InputError(f"a tolerance is 0 to {MAX_TOLERANCE} seconds, not {tolerance}")
        if not 2000 <= current.year <= 2135:
            raise InputError(f"a meter's time is in the years 2000 to 2135, not {current.year}")
        start = current.replace(microsecond=0)
        return cls(start, start + timedelta(seconds=tolerance))


@dataclass(frozen=True)
class ClockReport:
    """The meter's time and Time Status after Set Clock."""

    time: datetime
    status: TimeStatus


_CLOCK = CosemObject(8, "0-0:1.0.0.255")
_RADIO_CONTROLLED = 5
_ASN1_STATUS = {TimeStatus.RELIABLE: 0, TimeStatus.INVALID: 1, TimeStatus.UNRELIABLE: 2}

ECS70 = UseCase(
    "ECS70",
    0x0062,
    (DeviceType.ESME,),
    (Role.SUPPLIER,),
    Protection.CRITICAL,
    replay_protected=True,
    title="Set Clock",
    form=Dlms(
        SetClock,
        ClockReport,
        _CLOCK.set(9, const(axdr.ENUM, _RADIO_CONTROLLED)),
        _CLOCK.action(
            5,
            axdr.structure(
                const(axdr.DATE_TIME, DateTime()),
                Field("start", axdr.MOMENT),
                Field("end", axdr.MOMENT),
            ),
        ),
        _CLOCK.action(4),
        _CLOCK.get(2, Field("time", axdr.MOMENT)),
        _CLOCK.get(4, Field("status", coded(axdr.UNSIGNED, STATUS_OCTETS))),
    ),
)

GCS28 = UseCase(
    "GCS28",
    0x007F,
    (DeviceType.GSME,),
    (Role.SUPPLIER,),
    Protection.CRITICAL,
    replay_protected=True,
    title="Set Clock",
    form=asn1.Asn1(
        SetClock,
        asn1.Sequence(Field("start", asn1.TIME), Field("end", asn1.TIME)),
        ClockReport,
        asn1.Sequence(Field("time", asn1.TIME), Field("status", coded(asn1.INTEGER, _ASN1_STATUS))),
    ),
)

SET_CLOCK = {DeviceType.ESME: ECS70, DeviceType.GSME: GCS28}
USE_CASES = (ECS70, GCS28)
