"""British Summer Time, by the Summer Time Order 2002.

It runs from 01:00 UTC on the last Sunday in March to 01:00 UTC on the last Sunday in October.
"""

from datetime import UTC, datetime, timedelta

from smetsim_core import utc


def _change(year: int, month: int) -> int:
    last_day = datetime(year, month, 31, 1, tzinfo=UTC)
    return utc.instant(last_day - timedelta(days=last_day.isoweekday() % 7))


def offset(time: int) -> int:
    """How far Local Time is ahead of UTC."""
    year = utc.moment(time).year
    return utc.HOUR if _change(year, 3) <= time < _change(year, 10) else 0


def next_change(time: int) -> int:
    year = utc.moment(time).year
    return min(c for c in (_change(year, 3), _change(year, 10), _change(year + 1, 3)) if c > time)
