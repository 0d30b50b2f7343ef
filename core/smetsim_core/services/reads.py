"""The Service Requests that the DCC can schedule, and those that manage schedules."""

from datetime import date, datetime, time
from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta

from smetsim_core.documents import Id
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases import demand, gas_history, history, registers, voltage
from smetsim_core.ids import Role
from smetsim_core.services.requests import Counter, DeviceRequest, ServiceRequest

DayOffset = Annotated[int, Meta(ge=-400, le=0)]

_BOTH: tuple[Role, ...] = (Role.SUPPLIER, Role.NETWORK_OPERATOR)


class Read(DeviceRequest, frozen=True, kw_only=True):
    """`certificate` is a key-agreement one, for a party that the device does not know."""

    senders = _BOTH
    cases: ClassVar[tuple[UseCase[Any, Any], ...]] = ()

    start: datetime | None = None
    end: datetime | None = None
    certificate: bytes | None = None


class ReadExportRegisters(Read, frozen=True, kw_only=True, tag="4.2"):
    cases = (registers.ECS17A,)


class ReadDailyLog(Read, frozen=True, kw_only=True, tag="4.6.1"):
    senders = (Role.SUPPLIER,)
    cases = (history.ECS21A, gas_history.GCS16A)


class ReadExportDailyLog(Read, frozen=True, kw_only=True, tag="4.6.2"):
    senders = (Role.SUPPLIER,)
    cases = (history.ECS21C,)


class ReadProfile(Read, frozen=True, kw_only=True, tag="4.8.1"):
    cases = (history.ECS22B, gas_history.GCS17)


class ReadReactiveProfile(Read, frozen=True, kw_only=True, tag="4.8.2"):
    cases = (history.ECS22C,)


class ReadExportProfile(Read, frozen=True, kw_only=True, tag="4.8.3"):
    cases = (history.ECS22A,)


class ReadNetworkData(Read, frozen=True, kw_only=True, tag="4.10"):
    cases = (voltage.ECS23, gas_history.GCS18)


class ReadMaximumImport(Read, frozen=True, kw_only=True, tag="4.12.1"):
    cases = (demand.ECS18B,)


class ReadMaximumExport(Read, frozen=True, kw_only=True, tag="4.12.2"):
    cases = (demand.ECS18A,)


class ReadPrepaymentDailyLog(Read, frozen=True, kw_only=True, tag="4.14"):
    senders = (Role.SUPPLIER,)
    cases = (history.ECS21B, gas_history.GCS16B)


class ReadLoadLimit(Read, frozen=True, kw_only=True, tag="4.15"):
    cases = (demand.ECS27,)


class ReadActivePower(Read, frozen=True, kw_only=True, tag="4.16"):
    cases = (demand.ECS17C,)


class ReadDailyConsumption(Read, frozen=True, kw_only=True, tag="4.17"):
    cases = (history.ECS66, gas_history.GCS61)


class RecordNetworkData(Read, frozen=True, kw_only=True, tag="14.1"):
    senders = (Role.NETWORK_OPERATOR,)
    cases = (gas_history.GCS31,)


class CreateSchedule(ServiceRequest, frozen=True, kw_only=True, tag="5.1"):
    """Each run reads from `start_time` on `start_day` to `end_time` on `end_day`. Its own is 0."""

    senders = _BOTH
    target: Id
    read: str
    frequency: Literal["daily", "weekly", "monthly", "quarterly", "half_yearly", "yearly"]
    start_date: date
    end_date: date | None = None
    at: time = time(0, 1)
    start_day: DayOffset = -1
    start_time: time = time(0)
    end_day: DayOffset = 0
    end_time: time = time(0)
    certificate: bytes | None = None


class ReadSchedules(ServiceRequest, frozen=True, kw_only=True, tag="5.2"):
    """One `schedule`, or all of the party's for a `device`."""

    senders = _BOTH
    schedule: Counter | None = None
    device: Id | None = None


class DeleteSchedules(ReadSchedules, frozen=True, kw_only=True, tag="5.3"):
    pass
