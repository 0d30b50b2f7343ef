"""A record's `calendar` as commands of the ZigBee Calendar cluster."""

from dataclasses import astuple, dataclass
from datetime import time

from smetsim_core.calendars.dates import Date, SpecialDay
from smetsim_core.calendars.seasons import DayProfile, Season, Timed, WeekProfile
from smetsim_core.gbcs.forms import zigbee
from smetsim_core.gbcs.forms.fields import (
    Codec,
    Const,
    Derived,
    Field,
    Mapped,
    Octets,
    Part,
    Parts,
    Record,
    Repeated,
    Times,
    const,
)
from smetsim_core.gbcs.forms.zigbee import ISSUED, NO_PROVIDER, ONLY_COMMAND, UINT8, UINT16, UINT32

_CLUSTER = 0x0707
_ANY, _YEAR_ZERO = 0xFF, 1900


def _write_date(date: Date) -> bytes:
    year, *rest = astuple(date)
    return bytes([year - _YEAR_ZERO if year else _ANY, *(field or _ANY for field in rest)])


def _read_date(octets: bytes) -> Date:
    year, *rest = (None if octet == _ANY else octet for octet in octets)
    return Date(None if year is None else year + _YEAR_ZERO, *rest)


_DATE = Mapped(Octets(4), _write_date, _read_date)
_MINUTE = Mapped(UINT16, lambda at: at.hour * 60 + at.minute, lambda n: time(*divmod(n, 60)))


@dataclass(frozen=True)
class CalendarKind:
    """`in_force` is the calendar ID that asks for the one in use."""

    type: int
    in_force: int
    action: Codec

    def publish(self, start: Part, named_as: int) -> list[zigbee.Step]:
        """`named_as` is the frame control by which an alert names the two that activate."""
        counts = [
            Derived(UINT8, lambda record: len(record.calendar.seasons)),
            Derived(UINT8, lambda record: len(record.calendar.weeks)),
            Derived(UINT8, lambda record: len(record.calendar.days)),
        ]
        head = Parts(NO_PROVIDER, ISSUED, ISSUED)
        whole = Parts(start, Const(bytes([self.type, 0, 0])), *counts)
        day, week, seasons, special_days = self._bodies(start)

        def push(command: int, body: Part) -> zigbee.Step:
            return zigbee.acknowledged(_CLUSTER, zigbee.push(command, head, body))

        return [
            push(0, whole).activating(named_as),
            push(1, day).for_each("calendar.days"),
            push(2, week).for_each("calendar.weeks"),
            push(3, seasons),
            push(4, special_days).activating(named_as),
        ]

    def get(self) -> list[zigbee.Step]:
        head = Parts(NO_PROVIDER, ISSUED, Field("calendar_id", zigbee.UTC_TIME))
        which = Parts(NO_PROVIDER, const(UINT32, self.in_force))
        from_the_first = Parts(which, Const(b"\x01\x00"))
        every_special_day = Parts(Const(bytes([0, 0, 0, 0, 0, self.type])), which)
        requests = (from_the_first, from_the_first, which, every_special_day)
        days, weeks, seasons, special_days = (
            zigbee.Step(_CLUSTER, zigbee.ask(n, request), zigbee.tell(n, head, body))
            for n, request, body in zip(
                range(1, 5), requests, self._bodies(const(UINT32, 0)), strict=True
            )
        )
        return [
            days.replying_for_each("calendar.days"),
            weeks.replying_for_each("calendar.weeks"),
            seasons.if_found(lambda record: bool(record.calendar.seasons)),
            special_days.if_found(lambda record: bool(record.calendar.special_days)),
        ]

    def _bodies(self, start: Part) -> tuple[Part, Part, Part, Part]:
        kind = const(UINT8, self.type)
        timed = Record(Timed, Field("at", _MINUTE), Field("action", self.action))
        day = Record(
            DayProfile,
            Field("id", UINT8),
            Derived(UINT8, lambda profile: len(profile.actions)),
            ONLY_COMMAND,
            kind,
            Field("actions", Repeated(timed)),
        )
        week = Record(WeekProfile, Field("id", UINT8), Field("days", Times(UINT8, 7)))
        season = Record(Season, Field("start", _DATE), Field("week", UINT8))
        special = Record(SpecialDay, Field("date", _DATE), Field("day_id", UINT8))
        count = Derived(UINT8, lambda record: len(record.calendar.special_days))
        return (
            Field("item", day),
            Field("item", week),
            Parts(ONLY_COMMAND, Field("calendar.seasons", Repeated(season))),
            Parts(
                start, kind, count, ONLY_COMMAND, Field("calendar.special_days", Repeated(special))
            ),
        )
