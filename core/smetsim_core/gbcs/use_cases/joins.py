"""Joining devices to each other, and their Device Logs (GBCS 13.7)."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.forms import asn1
from smetsim_core.gbcs.forms.asn1 import INTEGER, Asn1, Optional, Sequence, SequenceOf
from smetsim_core.gbcs.forms.fields import Field, Record, coded, enumerated
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import Protection, UseCase
from smetsim_core.ids import DeviceType, Role

_ESME, _GSME, _GPF = DeviceType.ESME, DeviceType.GSME, DeviceType.GPF
_HCALCS, _PPMID, _TYPE_2 = DeviceType.HCALCS, DeviceType.PPMID, DeviceType.IHD


class Method(IntEnum):
    """The GBCS method by which two devices are joined."""

    A_INITIATOR = 0
    A_RESPONDER = 1
    B = 2
    C = 3


METHODS = {
    (_ESME, _HCALCS): Method.A_INITIATOR,
    (_ESME, _PPMID): Method.A_INITIATOR,
    (_HCALCS, _ESME): Method.A_RESPONDER,
    (_PPMID, _ESME): Method.A_RESPONDER,
    (_ESME, _TYPE_2): Method.B,
    (_GSME, _GPF): Method.B,
    (_GPF, _PPMID): Method.B,
    (_GPF, _TYPE_2): Method.B,
    (_GSME, _PPMID): Method.C,
    (_PPMID, _GSME): Method.C,
}
"""By the type of the device whose log changes, then the other's (Install and Commission 32, 35)."""


class JoinStatus(IntEnum):
    """The success of a join, or the reason for its failure."""

    SUCCESS = 0
    WRONG_MESSAGE_CODE = 1
    BAD_METHOD = 2
    CONFLICTING_ENTRY = 3
    LOG_FULL = 4
    BAD_CERTIFICATE = 11
    NO_ANSWER = 13


class UnjoinStatus(IntEnum):
    """The success of an unjoin, or the reason for its failure."""

    SUCCESS = 0
    NOT_LISTED = 1


@dataclass(frozen=True)
class Partner:
    """The ID and type of a device in a Device Log."""

    device: str
    type: DeviceType


@dataclass(frozen=True)
class Join:
    """The other device of a join. Method C carries that device's key-agreement `certificate`."""

    method: Method
    device: str
    type: DeviceType
    certificate: bytes | None = None


@dataclass(frozen=True)
class Joined:
    """What came of a join."""

    status: JoinStatus


@dataclass(frozen=True)
class Unjoin:
    """The ID of the other device of an unjoin."""

    device: str


@dataclass(frozen=True)
class Unjoined:
    """What came of an unjoin."""

    status: UnjoinStatus


@dataclass(frozen=True)
class Partners:
    """The devices to restore to a GPF's Device Log."""

    partners: tuple[Partner, ...]


@dataclass(frozen=True)
class DeviceLog:
    """The devices in a device's own Device Log."""

    partners: tuple[Partner, ...] | None
    status: int = 0


@dataclass(frozen=True)
class RestoredPartner:
    """What came of restoring one device."""

    partner: Partner
    status: JoinStatus


@dataclass(frozen=True)
class Restored:
    """What came of restoring each device to a GPF's Device Log."""

    entries: tuple[RestoredPartner, ...]


_DEVICE = Field("device", asn1.ID)
_TYPE = Field("type", coded(INTEGER, {t: int(t) for t in DeviceType if t is not DeviceType.HHT}))
_PARTNER = Record(Partner, Sequence(_DEVICE, _TYPE))
_PARTNERS = Field("partners", SequenceOf(_PARTNER))
_JOIN_STATUS = Field("status", enumerated(INTEGER, JoinStatus))
_JOIN = Asn1(
    Join,
    Sequence(
        Field("method", enumerated(INTEGER, Method)),
        _DEVICE,
        _TYPE,
        Optional("certificate", asn1.SEQUENCE, asn1.Embedded()),
    ),
    Joined,
    _JOIN_STATUS,
)
_UNJOIN = Asn1(Unjoin, _DEVICE, Unjoined, Field("status", enumerated(INTEGER, UnjoinStatus)))
_ROLES = (Role.SUPPLIER, Role.ACB)
_CRITICAL = Protection.CRITICAL


def _join(name: str, code: int, method: Method) -> UseCase[Join, Joined]:
    targets = tuple(dict.fromkeys(own for (own, _), used in METHODS.items() if used is method))
    critical = method is not Method.B
    protection = _CRITICAL if critical else Protection.NON_CRITICAL
    title = f"Join by method {method.name[0]}"
    return UseCase(name, code, targets, _ROLES, protection, critical, title=title, form=_JOIN)


CS03A1 = _join("CS03A1", 0x000D, Method.A_INITIATOR)
CS03A2 = _join("CS03A2", 0x00AB, Method.A_RESPONDER)
CS03B = _join("CS03B", 0x000E, Method.B)
CS03C = _join("CS03C", 0x00AF, Method.C)
JOINS = dict(zip(Method, (CS03A1, CS03A2, CS03B, CS03C), strict=True))

_TYPE_1_PAIRS = (_ESME, _GSME, _HCALCS, _PPMID)
CS04AC = UseCase(
    "CS04AC", 0x000F, _TYPE_1_PAIRS, _ROLES, _CRITICAL, True, title="Unjoin A or C", form=_UNJOIN
)
CS04B = UseCase("CS04B", 0x0010, CS03B.targets, _ROLES, title="Unjoin B", form=_UNJOIN)
CS07 = UseCase(
    "CS07",
    0x0013,
    (*_TYPE_1_PAIRS, _GPF),
    _ROLES,
    title="Read the Device Log",
    form=Asn1(
        Empty,
        asn1.NULL,
        DeviceLog,
        Sequence(Field("status", INTEGER), Optional("partners", asn1.SEQUENCE, _PARTNERS.codec)),
    ),
)
_RESTORED = Record(RestoredPartner, Sequence(Field("partner", _PARTNER), _JOIN_STATUS))
GCS59 = UseCase(
    "GCS59",
    0x008C,
    (_GPF,),
    (Role.ACB,),
    title="Restore the GPF's Device Log",
    form=Asn1(
        Partners, Sequence(_PARTNERS), Restored, Sequence(Field("entries", SequenceOf(_RESTORED)))
    ),
)
GCS62 = AlertCase("GCS62", 0x00B2, False, Partners, (_PARTNERS,), is_asn1=True)

USE_CASES: tuple[UseCase[Any, Any], ...] = (*JOINS.values(), CS04AC, CS04B, CS07, GCS59)
ALERT_CASES = (GCS62,)
