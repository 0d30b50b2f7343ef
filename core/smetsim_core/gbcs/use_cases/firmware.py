"""Activating firmware and reading its version, and the alerts about an image."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.forms import asn1
from smetsim_core.gbcs.forms.fields import Const, Field, Mapped, Octets, Parts, Record
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import Protection, UseCase, non_critical
from smetsim_core.gbcs.use_cases.future_dating import Dated
from smetsim_core.gbcs.wire import Reader
from smetsim_core.ids import DeviceType, Role


class ActivationResult(IntEnum):
    DONE = 0
    NO_IMAGE = 1
    WRONG_HASH = 2
    FAILED = 3


class TransferResult(IntEnum):
    DELIVERED = 0
    DISCARDED = 1
    WRONG_HARDWARE = 2
    FAILED = 3


@dataclass(frozen=True, kw_only=True)
class Activate(Dated):
    """An order to activate a firmware image."""

    hash: bytes
    """The SHA-256 of the Manufacturer Image."""
    counter: int
    """The command's own counter."""


@dataclass(frozen=True)
class Received:
    """The SHA-256 of the Manufacturer Image that a device has checked."""

    hash: bytes


@dataclass(frozen=True)
class Activation:
    """What came of activating an image, and the version that the device now runs."""

    result: int
    version: str


@dataclass(frozen=True)
class DatedActivation:
    """`counter` is that of the command."""

    counter: int
    outcome: Activation


@dataclass(frozen=True)
class ActivateResponse:
    """What came of an order to activate firmware. A future-dated one has no `outcome` yet."""

    outcome: Activation | None = None


@dataclass(frozen=True)
class RunningVersion:
    """The firmware version that an HCALCS or a PPMID runs."""

    version: str
    failed: int = 0
    """1 if the device could not read its version, or a PPMID could not change it."""


@dataclass(frozen=True)
class Transferred:
    """A hub's report on passing an image to a device."""

    device: str
    version: str
    result: int


class _OutcomeOrNull:
    def build(self, record: Any) -> bytes:
        return _OUTCOME.write(record.outcome) if record.outcome else asn1.NULL.build(record)

    def parse(self, reader: Reader, fields: dict[str, Any]) -> None:
        if reader.peek() == asn1.SEQUENCE:
            fields["outcome"] = _OUTCOME.read(reader)
        else:
            asn1.NULL.parse(reader, fields)


_VERSION = Mapped(asn1.OCTET_STRING, bytes.fromhex, lambda octets: octets.hex().upper())
_RUNNING = (Field("version", _VERSION), Field("failed", asn1.INTEGER))
_OUTCOME = Record(
    Activation, asn1.Sequence(Field("result", asn1.INTEGER), Field("version", _VERSION))
)
_HASH = (Parts(Const(b"\x09\x20"), Field("hash", Octets(32))),)

ESME_RECEIPT = AlertCase("Firmware receipt alert (ESME)", 0x00CE, True, Received, _HASH)
GSME_RECEIPT = AlertCase(
    "Firmware receipt alert (GSME)", 0x00CF, True, Received, _HASH, is_gbz=True
)
CS06_ALERT = AlertCase(
    "CS06 alert",
    0x00CA,
    True,
    DatedActivation,
    (Field("counter", asn1.INTEGER), Field("outcome", _OUTCOME)),
    is_asn1=True,
)

CS09 = AlertCase("CS09", 0x012B, True, RunningVersion, _RUNNING, is_asn1=True)
CCS08 = AlertCase(
    "CCS08",
    0x0128,
    True,
    Transferred,
    (Field("device", asn1.ID), Field("version", _VERSION), Field("result", asn1.INTEGER)),
    is_asn1=True,
)

CS06 = UseCase(
    "CS06",
    0x0012,
    (DeviceType.ESME, DeviceType.GSME, DeviceType.CHF, DeviceType.HCALCS),
    (Role.SUPPLIER, Role.WAN_PROVIDER),
    Protection.CRITICAL,
    replay_protected=True,
    timestamped=True,
    title="Activate firmware",
    form=asn1.Asn1(
        Activate,
        asn1.Sequence(
            Field("hash", asn1.OCTET_STRING),
            Field("counter", asn1.INTEGER),
            asn1.Optional("execution_time", asn1.TIME_TAG, asn1.TIME),
        ),
        ActivateResponse,
        _OutcomeOrNull(),
    ),
)
CS08 = non_critical(
    "CS08",
    0x0129,
    (DeviceType.HCALCS, DeviceType.PPMID),
    "A",
    "Read the firmware version",
    asn1.Asn1(Empty, asn1.NULL, RunningVersion, asn1.Sequence(*_RUNNING)),
)

USE_CASES = (CS06, CS08)
ALERT_CASES = (ESME_RECEIPT, GSME_RECEIPT, CS06_ALERT, CS09, CCS08)
