"""The public names for GBCS: messages, the use cases that are built, and their values."""

from smetsim_core.gbcs.date_time import DateTime
from smetsim_core.gbcs.envelope import Kind, Message, Supplementary
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.logs import (
    CS10A,
    CS10B,
    CS11,
    ECS15A,
    ECS35A,
    ECS35B,
    ECS35C,
    ECS35D,
    Cleared,
    Log,
    LogEntry,
    ReadLog,
    ReadZigbeeLog,
)
from smetsim_core.gbcs.use_cases.registers import (
    ECS17B,
    GCS13A,
    ConsumptionRegister,
    ImportRegisters,
)
from smetsim_core.gbcs.use_cases.set_clock import ECS70, GCS28, ClockReport, SetClock

__all__ = [
    "CS10A",
    "CS10B",
    "CS11",
    "ECS15A",
    "ECS17B",
    "ECS35A",
    "ECS35B",
    "ECS35C",
    "ECS35D",
    "ECS70",
    "GCS13A",
    "GCS28",
    "Cleared",
    "ClockReport",
    "ConsumptionRegister",
    "DateTime",
    "ImportRegisters",
    "Kind",
    "Log",
    "LogEntry",
    "Message",
    "ReadLog",
    "ReadZigbeeLog",
    "SetClock",
    "Supplementary",
    "UseCase",
]
