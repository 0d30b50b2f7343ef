"""The Event Log and the Security Log."""

from collections.abc import Iterable

from smetsim_core import utc
from smetsim_core.gbcs.alerts import TAMPERS, Code
from smetsim_core.gbcs.use_cases.logs import Log, LogEntry, ReadLog
from smetsim_core.kernel.gsme_frames import LogRow
from smetsim_core.kernel.node import Context, Facts

CAPACITY = 100

_SECURITY_CODES = frozenset(
    {
        *range(Code.JOIN_FAILED, Code.AGREEMENT_CERTIFICATE_REPLACED + 1),
        *TAMPERS.values(),
        Code.UTRN_NOT_AUTHENTIC,
        Code.UTRN_DUPLICATE,
        Code.CHF_DEVICE_LOG_CHANGED,
        Code.UNAUTHORISED_COMMUNICATION,
        Code.CREDENTIALS_UPDATED,
        Code.CLOCK_NOT_ADJUSTED,
        Code.INTEGRITY_CHECK_FAILED,
        Code.NO_AUTHORITY,
        Code.AUTHENTICATION_FAILED,
        Code.EVENT_LOG_CLEARED,
    }
)


class Logs:
    def __init__(self, context: Context, owner: str) -> None:
        self.events = context.ring(f"{owner}/events", LogRow, CAPACITY)
        self.security = context.ring(f"{owner}/security", LogRow, CAPACITY)

    def record(self, time: int, code: int, information: bytes = b"") -> None:
        ring = self.security if code in _SECURITY_CODES else self.events
        ring.append(LogRow(time // utc.SECOND, int(code), information))

    def facts(self) -> Facts:
        return {"event_log": describe(self.events), "security_log": describe(self.security)}


def read(rows: Iterable[LogRow], request: ReadLog) -> Log:
    entries = (LogEntry(utc.moment(r.seconds * utc.SECOND), r.code, r.information) for r in rows)
    return Log(tuple(entry for entry in entries if request.start <= entry.time <= request.end))


def describe(rows: Iterable[LogRow]) -> list[Facts]:
    return [{"time": utc.iso(r.seconds * utc.SECOND), "code": f"0x{r.code:04X}"} for r in rows]
