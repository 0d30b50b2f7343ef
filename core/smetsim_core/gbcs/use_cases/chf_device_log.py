"""The CHF Device Log: which devices may be on the SMHAN."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.date_time import DateTime
from smetsim_core.gbcs.forms import axdr
from smetsim_core.gbcs.forms.axdr import ArrayOf, structure
from smetsim_core.gbcs.forms.cosem import CosemObject, Dlms
from smetsim_core.gbcs.forms.fields import Field, Record, const, enumerated
from smetsim_core.gbcs.forms.form import Empty, Form, Request, Result
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.ids import DeviceType, Role

CAPACITY = 16


class ZigbeeType(IntEnum):
    """The type of a device, as the CHF Device Log gives it."""

    ESME = 0
    GSME = 1
    HCALCS = 13
    IHD = 128
    CAD = 130
    PPMID = 132

    @property
    def device_type(self) -> DeviceType:
        return DeviceType.IHD if self is ZigbeeType.CAD else DeviceType[self.name]


@dataclass(frozen=True)
class AddDevice:
    """A device to add to the CHF Device Log, which then has `join_seconds` in which to join."""

    device: str
    type: ZigbeeType
    install_code: bytes
    join_seconds: int = 3_600
    allow_joining: bool = True


@dataclass(frozen=True)
class RemoveDevice:
    """The ID of a device to remove from the CHF Device Log."""

    device: str


@dataclass(frozen=True)
class LinkKey:
    """A device's ID and the hash of its link key, which is empty until the device has joined."""

    device: str
    key_hash: bytes


@dataclass(frozen=True)
class RestoreLog:
    """The PAN ID and the devices of an old hub, for its replacement's Device Log."""

    pan_id: bytes
    devices: tuple[LinkKey, ...]


@dataclass(frozen=True)
class Backup:
    """A copy of a CHF Device Log."""

    time: DateTime
    pan_id: bytes
    devices: tuple[LinkKey, ...]


@dataclass(frozen=True)
class Backups:
    """The CHF's current and historic Device Logs."""

    current: Backup
    historic: Backup


@dataclass(frozen=True)
class ActiveDevice:
    """An entry of COSEM's ZigBee network control object. `signal` is the average RSSI."""

    device: str
    status: int
    last_heard: DateTime
    signal: int = 0
    max_signal: int = 0
    min_signal: int = 0
    max_quality: int = 0
    quality: int = 0
    min_quality: int = 0
    hops: int = 1
    failures: int = 0
    successes: int = 0
    application_version: int = 0
    stack_version: int = 0


@dataclass(frozen=True)
class ActiveDevices:
    """The devices in the CHF Device Log."""

    devices: tuple[ActiveDevice, ...]


def _each(codec: Any, *names: str) -> list[Field]:
    return [Field(name, codec) for name in names]


_NETWORK = CosemObject(104, "0-0:30.3.0.255")
_HISTORIC = CosemObject(104, "0-0:30.3.1.255")
_BY_INSTALL_CODE = 1
_DEVICE = Field("device", axdr.ID)
_LINK_KEY = Record(LinkKey, structure(_DEVICE, Field("key_hash", axdr.String(0, 16))))
_PAN = (Field("pan_id", axdr.String(8, 8)), Field("devices", ArrayOf(_LINK_KEY, CAPACITY)))
_BACKUP = structure(Field("time", axdr.DATE_TIME), *_PAN)
_ACTIVE = structure(
    _DEVICE,
    Field("status", axdr.EIGHT_BITS),
    *_each(axdr.INTEGER, "max_signal", "signal", "min_signal"),
    *_each(axdr.UNSIGNED, "max_quality", "quality", "min_quality"),
    Field("last_heard", axdr.DATE_TIME),
    *_each(axdr.UNSIGNED, "hops", "failures", "successes", "application_version", "stack_version"),
)
_READ = Dlms(
    Empty, ActiveDevices, _NETWORK.get(4, Field("devices", ArrayOf(Record(ActiveDevice, _ACTIVE))))
)


def _declare(
    name: str, code: int, title: str, form: Form[Request, Result], *, changes: bool = False
) -> UseCase[Request, Result]:
    return UseCase(
        name, code, (DeviceType.CHF,), (Role.ACB,), replay_protected=changes, title=title, form=form
    )


CCS01 = _declare(
    "CCS01",
    0x0001,
    "Add a device to the CHF Device Log",
    Dlms(
        AddDevice,
        Empty,
        _NETWORK.action(
            1,
            structure(
                _DEVICE,
                const(axdr.ENUM, _BY_INSTALL_CODE),
                Field("install_code", axdr.String(6, 16)),
                Field("type", enumerated(axdr.ENUM, ZigbeeType)),
            ),
        ),
        _NETWORK.set(3, Field("join_seconds", axdr.LONG_UNSIGNED)),
        _NETWORK.set(2, Field("allow_joining", axdr.BOOLEAN)),
    ),
    changes=True,
)
CCS02 = _declare(
    "CCS02",
    0x0002,
    "Remove a device from the CHF Device Log",
    Dlms(RemoveDevice, Empty, _NETWORK.action(2, _DEVICE)),
    changes=True,
)
CCS03 = _declare(
    "CCS03",
    0x0003,
    "Restore the CHF Device Log",
    Dlms(RestoreLog, Empty, _NETWORK.action(5, structure(*_PAN))),
    changes=True,
)
CCS05 = _declare("CCS05", 0x0004, "Read the CHF Device Log", _READ)
CCS06 = _declare("CCS06", 0x010F, "Read the CHF Device Log and signal strengths", _READ)
CCS07 = _declare(
    "CCS07",
    0x00FE,
    "Read the current and historic CHF Device Logs",
    Dlms(
        Empty,
        Backups,
        _NETWORK.action(4, axdr.NULL, Field("current", Record(Backup, _BACKUP))),
        _HISTORIC.action(4, axdr.NULL, Field("historic", Record(Backup, _BACKUP))),
    ),
)
CS14 = AlertCase("CS14", 0x0018, False, Backup, (_BACKUP,))

USE_CASES: tuple[UseCase[Any, Any], ...] = (CCS01, CCS02, CCS03, CCS05, CCS06, CCS07)
ALERT_CASES = (CS14,)
