"""Every use case that a remote party can send, and every alert whose layout is declared."""

from typing import Any

from smetsim_core.errors import InputError
from smetsim_core.gbcs import alerts
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases import (
    auxiliary,
    chf_device_log,
    credentials,
    device_keys,
    future_dating,
    joins,
    logs,
    meter_points,
    not_built,
    registers,
    set_clock,
    supply,
    voltage,
)

USE_CASES: tuple[UseCase[Any, Any], ...] = (
    *set_clock.USE_CASES,
    *registers.USE_CASES,
    *logs.USE_CASES,
    *chf_device_log.USE_CASES,
    *joins.USE_CASES,
    *credentials.USE_CASES,
    *device_keys.USE_CASES,
    *meter_points.USE_CASES,
    *voltage.USE_CASES,
    *auxiliary.USE_CASES,
    *supply.USE_CASES,
    *not_built.USE_CASES,
)
BY_CODE = {case.code: case for case in USE_CASES}
ALERTS = {
    case.code: case
    for module in (alerts, auxiliary, chf_device_log, credentials, future_dating, joins, supply)
    for case in module.ALERT_CASES
}


def named(name: str) -> list[UseCase[Any, Any]]:
    """CS02b and CS02g have a message code for each mode."""
    cases = [case for case in USE_CASES if case.name.lower() == name.strip().lower()]
    if not cases:
        raise InputError(f"{name[:40]!r} is not a GBCS use case, such as ECS70")
    return cases


def name_of(code: int) -> str:
    case = BY_CODE.get(code) or ALERTS.get(code)
    return case.name if case else f"0x{code:04X}"


def read_alert(message: Message) -> alerts.Alert:
    return alerts.read_alert_as(ALERTS.get(message.code), message)
