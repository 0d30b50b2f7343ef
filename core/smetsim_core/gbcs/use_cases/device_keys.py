"""A device's own keys: making one, and storing and reading its certificate."""

from dataclasses import dataclass
from enum import IntEnum

from smetsim_core.gbcs.forms import asn1
from smetsim_core.gbcs.forms.asn1 import Asn1, Optional, Sequence
from smetsim_core.gbcs.forms.fields import Field, Mapped, Parts, enumerated
from smetsim_core.gbcs.forms.form import Form, Request, Result
from smetsim_core.gbcs.use_case import Protection, UseCase
from smetsim_core.ids import DeviceType, Role
from smetsim_core.smki.credential import KeyUsage

BAD_KEY_USAGE = 1


class CertificateStatus(IntEnum):
    """The success of storing a certificate, or the reason for its failure."""

    SUCCESS = 0
    INVALID_CERTIFICATE = 1
    WRONG_DEVICE = 2
    WRONG_KEY_USAGE = 3
    NO_PENDING_KEY = 4
    WRONG_PUBLIC_KEY = 5


@dataclass(frozen=True)
class WhichKey:
    """Which of a device's own keys is meant. None is any usage that a device's key cannot have."""

    usage: KeyUsage | None = KeyUsage.DIGITAL_SIGNATURE


@dataclass(frozen=True)
class Issued:
    """A certificate request or a certificate, as DER, or else why there is none."""

    der: bytes | None = None
    error: int | None = None


@dataclass(frozen=True)
class StoreCertificate:
    """A certificate, as DER, for one of the device's own keys."""

    certificate: bytes


@dataclass(frozen=True)
class Stored:
    """What came of storing a device's certificate."""

    status: CertificateStatus


_BITS = {KeyUsage.DIGITAL_SIGNATURE: b"\x07\x80", KeyUsage.KEY_AGREEMENT: b"\x03\x08"}
_USAGE = Mapped(
    asn1.Primitive(0x03),
    lambda usage: _BITS.get(usage, b"\x00"),
    {bits: usage for usage, bits in _BITS.items()}.get,
)
_ISSUE = Asn1(
    WhichKey,
    Sequence(Field("usage", _USAGE)),
    Issued,
    Parts(
        Optional("der", asn1.SEQUENCE, asn1.Embedded()),
        Optional("error", asn1.INTEGER_TAG, asn1.INTEGER),
    ),
)
_STORE = Asn1(
    StoreCertificate,
    Field("certificate", asn1.Embedded()),
    Stored,
    Field("status", enumerated(asn1.INTEGER, CertificateStatus)),
)


def _declare(
    name: str, code: int, title: str, form: Form[Request, Result]
) -> UseCase[Request, Result]:
    targets = (DeviceType.ESME, DeviceType.GSME, DeviceType.CHF, DeviceType.GPF)
    roles = (Role.SUPPLIER, Role.WAN_PROVIDER)
    return UseCase(name, code, targets, roles, Protection.CRITICAL, True, title=title, form=form)


CS02C = _declare("CS02c", 0x000A, "Issue Security Credentials", _ISSUE)
CS02D = _declare("CS02d", 0x000B, "Update the device's certificate", _STORE)
CS02E = _declare("CS02e", 0x000C, "Provide the device's certificate", _ISSUE)

USE_CASES = (CS02C, CS02D, CS02E)
