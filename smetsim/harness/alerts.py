"""Alerts as a party has them: devices' and the DCC's, with their names."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, get_args

from smetsim.harness.duis import DuisMessage
from smetsim.harness.reprs import short
from smetsim_core import utc
from smetsim_core.documents import unknown
from smetsim_core.errors import InputError
from smetsim_core.gbcs.alert_names import ALERT_NAMES, alert_name, name_of_alert
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.ids import parse_id

DccAlertKey = Literal[
    "AD1", "hub power outage",
    "N1", "ESME decommissioned",
    "N2", "GSME decommissioned",
    "N3", "request cancelled by change of tenancy",
    "N4", "schedule removed by change of tenancy",
    "N5", "schedule removed by device withdrawal",
    "N6", "schedule removed by decommissioning",
    "N7", "held request refused",
    "N9", "hub decommissioned",
    "N10", "future-dated command timed out",
    "N11", "held command timed out",
    "N12", "command not delivered",
    "N13", "command not answered",
    "N14", "sequenced request dropped",
    "N15", "predecessor never came",
    "N16", "meter commissioned",
    "N17", "schedule removed by change of registration",
    "N20", "firmware image too large",
    "N24", "device added to SMHAN",
    "N25", "device not added to SMHAN",
    "N26", "change of supplier failed",
    "N27", "supplier changed",
    "N30", "CHF device log restored",
    "N31", "GPF device log restored",
    "N33", "request cancelled by decommissioning",
    "N34", "request cancelled by hub decommissioning",
    "N37", "schedule removed by hub withdrawal",
    "N38", "request cancelled by change of supplier",
    "N39", "PPMID alert",
    "N42", "credentials placed on device",
    "N43", "PPMID removed",
    "N46", "request quarantined",
    "N49", "inventory firmware updated",
    "N50", "inventory firmware not active",
    "N51", "reported firmware not certified",
    "N52", "GSME firmware mismatch",
    "N54", "Sub GHz alert",
    "N58", "auxiliary controllers reconfigured",
    "N59", "firmware reached hub",
    "N60", "firmware did not reach hub",
    "N61", "firmware not passed to device",
    "N62", "firmware passed to device",
    "N64", "hub firmware activated",
]  # fmt: skip
"""Each DCC alert's code, and then its name. It is a type so that a type checker knows them."""

DCC_NAMES: dict[str, str] = dict(
    zip(get_args(DccAlertKey)[::2], get_args(DccAlertKey)[1::2], strict=True)
)
_MOST_OFFERED = 8

DUIS_ONLY = ("N7", "N10", "N11", "N12", "N13", "N14", "N15", "N46")
"""The DCC alerts that come only in DUIS, and so are not among a party's `dcc_alerts`."""


@dataclass(frozen=True)
class DeviceAlert:
    """An alert from a device, whose signature or MAC has been verified."""

    device: str
    """The ID of the device that raised it."""
    code: int
    """Its GBCS alert code, such as 0x8F0C."""
    time: datetime
    """When it was raised, by the device's own Clock."""
    time_status: TimeStatus | None
    """Whether the device trusted its Clock. Only an alert in DLMS says, and others have None."""
    detail: Any
    """Any values that it carries beside its code and time, as a dataclass."""
    message: Message
    """The GBCS message that carried it."""

    @property
    def name(self) -> str:
        """Its code in words, such as "clock not adjusted". `wait_for_alert` takes these names."""
        return name_of_alert(self.code)

    def __repr__(self) -> str:
        detail = "" if self.detail in (None, Empty()) else f": {short(self.detail)}"
        where = f"from {self.device} at {self.time.isoformat()}"
        return f"<DeviceAlert {alert_name(self.code)} {where}{detail}>"


def _key(name: str) -> str:
    return re.sub("[^a-z0-9]+", "_", name.lower()).strip("_")


_DEVICE_CODES = {code.name.lower(): code.value for code in Code}
_DEVICE_CODES |= {_key(name): int(code) for code, name in ALERT_NAMES.items()}
_DCC_CODES = {_key(word): code for code, name in DCC_NAMES.items() for word in (code, name)}


def device_code(alert: int | str) -> int:
    """The code of a device's alert, given as a number, as hex or by its name."""
    if isinstance(alert, str):
        if not re.fullmatch(r"(0x)?[0-9a-f]{4}", key := _key(alert)):
            if key not in _DEVICE_CODES:
                raise _unknown(alert, ALERT_NAMES.values())
            return _DEVICE_CODES[key]
        alert = int(key, 16)
    if not isinstance(alert, int):
        raise InputError(f"an alert is a code such as 0x8F0C or N16, or a name, not {alert!r:.40}")
    if alert not in ALERT_NAMES:
        raise InputError(f"0x{alert:04X} is not an alert code that smetsim raises")
    return int(alert)


def dcc_code(alert: int | str) -> str:
    """The code of a DCC alert, given as that or by its name."""
    if (key := _key(str(alert))) not in _DCC_CODES:
        raise unknown("DCC alert", alert, [*DCC_NAMES, *DCC_NAMES.values()])
    return _DCC_CODES[key]


def any_code(alert: int | str) -> int | str:
    """A number for a device's alert, or text for the DCC's."""
    if not isinstance(alert, str) or re.fullmatch(r"(0x)?[0-9a-f]{4}", key := _key(alert)):
        return device_code(alert)
    if key in _DCC_CODES or re.fullmatch(r"(n|ad)\d+", key):
        return dcc_code(alert)
    if key not in _DEVICE_CODES:
        raise _unknown(alert, [*ALERT_NAMES.values(), *DCC_NAMES.values()])
    return _DEVICE_CODES[key]


def _unknown(alert: str, names: Iterable[str]) -> InputError:
    """It offers the names that have all of its words, and only failing those a near spelling."""
    words, known = set(_key(alert).split("_")), list(dict.fromkeys(names))
    if having := [name for name in known if words <= set(_key(name).split("_"))]:
        offered = ", ".join(map(repr, sorted(having, key=len)[:_MOST_OFFERED]))
        return InputError(f"unknown alert {alert[:60]!r}; these have its words: {offered}")
    return unknown("alert", alert, known)


def name_of_dcc_alert(code: str) -> str:
    return DCC_NAMES.get(code, "(unknown)")


def in_words(code: int | str) -> str:
    """Either kind of code with its name, as in "0x8F0C clock not adjusted"."""
    return alert_name(code) if isinstance(code, int) else f"{code} {name_of_dcc_alert(code)}"


def from_error(problem: dict[str, Any]) -> dict[str, Any]:
    """An N12 or N13 for a command that did not go as DUIS, which comes on the `errors` topic."""
    code, time = problem["code"], problem["time"]
    return {
        "code": code,
        "name": name_of_dcc_alert(code),
        "time": time,
        "device": problem["target"],
    }


def from_duis(message: DuisMessage) -> dict[str, Any]:
    """One of the alerts that come only in DUIS, in the form that the others have."""
    request = message.text("CommandRequestID") or message.text("RequestID") or ""
    schedule = message.text("DSPScheduleID")
    return {
        "code": message.code,
        "name": name_of_dcc_alert(message.code),
        "time": utc.parse_time(message.text("ResponseDateTime") or "").isoformat(),
        "device": parse_id(message.text("DeviceID") or request.split(":")[1]),
        "request": request,
        "schedule": schedule and int(schedule),
    }
