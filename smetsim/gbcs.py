"""The public names for GBCS: messages, the use cases that are built, and their values."""

from smetsim_core.calendars.dates import Date, SpecialDay
from smetsim_core.gbcs.date_time import DateTime
from smetsim_core.gbcs.envelope import Kind, Message, Supplementary
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.auxiliary import (
    ECS15C,
    ECS35F,
    ECS35G,
    ECS46A,
    ECS46C,
    ECS46D,
    ECS47,
    ECS47A,
    ECS47E,
    ECS61A,
    ECS61C,
    ECS61D,
    ECS61E,
    ECS62,
)
from smetsim_core.gbcs.use_cases.auxiliary_values import (
    AuxiliaryCalendar,
    BoostControl,
    Descriptions,
    Direction,
    Level,
    LevelPeriod,
    Outcome,
    ScheduledLevel,
    SwitchLoad,
)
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
from smetsim_core.gbcs.use_cases.future_dating import CANCEL, Activated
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
from smetsim_core.gbcs.use_cases.supply import (
    ECS42,
    ECS43,
    ECS44,
    ECS45,
    ECS81,
    GCS24,
    GCS24A,
    GCS32,
    GCS33,
    GCS39,
    GasFlow,
    Issued,
    Outage,
    SupplyState,
    SupplyStatus,
    TamperState,
    ValveMoved,
)
from smetsim_core.gbcs.use_cases.voltage import (
    ECS23,
    ECS23B,
    ECS26B,
    ECS26K,
    ECS29A,
    ECS29B,
    ECS29C,
    ECS29D,
    ECS29E,
    ECS29F,
    ECS35E,
    Average,
    Excursion,
    PhaseData,
    Thresholds,
    VoltageData,
    VoltageSettings,
    VoltageThresholds,
)
from smetsim_core.ids import DeviceType, Role
from smetsim_core.smki.credential import KeyUsage

__all__ = [
    "CANCEL", "CCS01", "CCS02", "CCS03", "CCS05", "CCS06", "CCS07", "CS02A", "CS02C", "CS02D",
    "CS02E", "CS02F", "CS03A1", "CS03A2", "CS03B", "CS03C", "CS04AC", "CS04B", "CS07", "CS10A",
    "CS10B", "CS11", "ECS15A", "ECS15C", "ECS17B", "ECS23", "ECS23B", "ECS26B", "ECS26K", "ECS29A",
    "ECS29B", "ECS29C", "ECS29D", "ECS29E", "ECS29F", "ECS35A", "ECS35B", "ECS35C", "ECS35D",
    "ECS35E", "ECS35F", "ECS35G", "ECS39A", "ECS39B", "ECS40", "ECS42", "ECS43", "ECS44", "ECS45",
    "ECS46A", "ECS46C", "ECS46D", "ECS47", "ECS47A", "ECS47E", "ECS61A", "ECS61C", "ECS61D",
    "ECS61E", "ECS62", "ECS70", "ECS81", "GCS13A", "GCS24", "GCS24A", "GCS28", "GCS32", "GCS33",
    "GCS39", "GCS41", "GCS46", "GCS59", "UPDATES", "Activated", "AddDevice", "AuxiliaryCalendar",
    "Average", "BoostControl", "CellId", "CellStatus", "CertificateStatus", "Cleared",
    "ClockReport", "ConsumptionRegister", "Date", "DateTime", "Descriptions", "DeviceType",
    "Direction", "Excursion", "Floor", "GasFlow", "ImportRegisters", "Issued", "Join",
    "JoinStatus", "KeyUsage", "Kind", "Level", "LevelPeriod", "LinkKey", "Log", "LogEntry",
    "Message", "Method", "Mode", "Mpxn", "Outage", "Outcome", "Partner", "Partners", "PhaseData",
    "ReadCredentials", "ReadLog", "ReadZigbeeLog", "RemoveDevice", "Replacement", "RestoreLog",
    "Role", "ScheduledLevel", "SetClock", "SetMprn", "SpecialDay", "StoreCertificate",
    "Supplementary", "SupplyState", "SupplyStatus", "SwitchLoad", "TamperState", "Thresholds",
    "Unjoin", "UnjoinStatus", "UpdateCredentials", "UseCase", "ValveMoved", "VoltageData",
    "VoltageSettings", "VoltageThresholds", "WhichKey", "ZigbeeType",
]  # fmt: skip
