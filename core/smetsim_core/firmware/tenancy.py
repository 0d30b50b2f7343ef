"""What a change of tenancy hides from displays. `starts` has the one in force and any to come."""

from itertools import takewhile

from msgspec import structs

from smetsim_core import utc
from smetsim_core.firmware.history_reads import days_on_display
from smetsim_core.kernel.books import Books
from smetsim_core.kernel.meter_views import Face

_HALF_HOUR = 30 * utc.MINUTE


def note_tenancy(starts: list[int], start: int, time: int) -> None:
    """The one in force stays so until this one starts."""
    starts[:] = [_in_force(starts, time), start]


def for_the_tenant(face: Face, books: Books, starts: list[int], time: int) -> Face:
    """With no day, and no half-hour of today, that began before the tenancy did."""
    start = _in_force(starts, time)
    today = _today(face.today, books, start, time)
    return structs.replace(face, today=today, days=days_on_display(books, start))


def _in_force(starts: list[int], time: int) -> int:
    return next((start for start in reversed(starts) if start <= time), 0)


def _today(used: int, books: Books, start: int, time: int) -> int:
    midnight = next((row.seconds for row in reversed(books.days.entries)), 0)
    if start <= midnight * utc.SECOND:
        return used
    first = (start + -start % _HALF_HOUR) // utc.SECOND
    rows = list(takewhile(lambda row: row.seconds > midnight, reversed(books.profile.entries)))
    if (rows[0].seconds if rows else time // utc.SECOND) < first:
        return 0
    return max(used - sum(row.values[0] for row in rows if row.seconds <= first), 0)
