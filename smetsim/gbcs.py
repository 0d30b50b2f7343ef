"""The public names for GBCS: messages, the use cases that are built, and their values."""

from smetsim_core.gbcs.date_time import DateTime
from smetsim_core.gbcs.envelope import Kind, Message, Supplementary
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.chf_device_log import (
    CCS01,
    CCS02,
    CCS03,
    CCS05,
    CCS06,
    CCS07,
    AddDevice,
    LinkKey,
    RemoveDevice,
    RestoreLog,
    ZigbeeType,
)
from smetsim_core.gbcs.use_cases.credential_values import (
    CANCEL,
    CellId,
    CellStatus,
    Floor,
    Mode,
    ReadCredentials,
    Replacement,
    UpdateCredentials,
)
from smetsim_core.gbcs.use_cases.credentials import CS02A, CS02F, UPDATES
from smetsim_core.gbcs.use_cases.device_keys import (
    CS02C,
    CS02D,
    CS02E,
    CertificateStatus,
    StoreCertificate,
    WhichKey,
)
from smetsim_core.gbcs.use_cases.joins import (
    CS03A1,
    CS03A2,
    CS03B,
    CS03C,
    CS04AC,
    CS04B,
    CS07,
    GCS59,
    Join,
    JoinStatus,
    Method,
    Partner,
    Partners,
    Unjoin,
    UnjoinStatus,
)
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
from smetsim_core.gbcs.use_cases.meter_points import (
    ECS39A,
    ECS39B,
    ECS40,
    GCS41,
    GCS46,
    Mpxn,
    SetMprn,
)
from smetsim_core.gbcs.use_cases.registers import (
    ECS17B,
    GCS13A,
    ConsumptionRegister,
    ImportRegisters,
)
from smetsim_core.gbcs.use_cases.set_clock import ECS70, GCS28, ClockReport, SetClock
from smetsim_core.ids import DeviceType, Role
from smetsim_core.smki.credential import KeyUsage

__all__ = [
    "CANCEL", "CCS01", "CCS02", "CCS03", "CCS05", "CCS06", "CCS07", "CS02A", "CS02C", "CS02D",
    "CS02E", "CS02F", "CS03A1", "CS03A2", "CS03B", "CS03C", "CS04AC", "CS04B", "CS07", "CS10A",
    "CS10B", "CS11", "ECS15A", "ECS17B", "ECS35A", "ECS35B", "ECS35C", "ECS35D", "ECS39A", "ECS39B",
    "ECS40", "ECS70", "GCS13A", "GCS28", "GCS41", "GCS46", "GCS59", "UPDATES", "AddDevice",
    "CellId", "CellStatus", "CertificateStatus", "Cleared", "ClockReport", "ConsumptionRegister",
    "DateTime", "DeviceType", "Floor", "ImportRegisters", "Join", "JoinStatus", "KeyUsage", "Kind",
    "LinkKey", "Log", "LogEntry", "Message", "Method", "Mode", "Mpxn", "Partner", "Partners",
    "ReadCredentials", "ReadLog", "ReadZigbeeLog", "RemoveDevice", "Replacement", "RestoreLog",
    "Role", "SetClock", "SetMprn", "StoreCertificate", "Supplementary", "Unjoin", "UnjoinStatus",
    "UpdateCredentials", "UseCase", "WhichKey", "ZigbeeType",
]  # fmt: skip
