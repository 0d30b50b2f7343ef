"""Every use case that a remote party can send, by message code and by name."""

from typing import Any

from smetsim_core.errors import InputError
from smetsim_core.gbcs.alerts import ALERT_CASES
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases import logs, not_built, registers, set_clock

USE_CASES: tuple[UseCase[Any, Any], ...] = (
    *set_clock.USE_CASES,
    *registers.USE_CASES,
    *logs.USE_CASES,
    *not_built.USE_CASES,
)
BY_CODE = {case.code: case for case in USE_CASES}


def named(name: str) -> UseCase[Any, Any]:
    for case in USE_CASES:
        if case.name.lower() == name.strip().lower():
            return case
    raise InputError(f"{name[:40]!r} is not a GBCS use case, such as ECS70")


def name_of(code: int) -> str:
    case = BY_CODE.get(code) or ALERT_CASES.get(code)
    return case.name if case else f"0x{code:04X}"
