"""Time Management, Annex A."""

import random
from datetime import UTC, date, datetime, time, timedelta

import pytest

from smetsim.gbcs import Date, ScheduledLevel, SpecialDay
from smetsim_core import utc
from smetsim_core.calendars import schedule
from smetsim_core.calendars.dates import between

DAYS_OF_2016 = [date(2016, 1, 1) + timedelta(days=n) for n in range(366)]


@pytest.mark.parametrize(
    ("pattern", "days"),
    [
        (Date(month=12, day=25), ["12-25"]),
        (Date(month=2, day=0xFE), ["02-29"]),
        (Date(month=2, day=0xFD), ["02-28"]),
        (Date(month=3, day=0xFE, weekday=7), ["03-27"]),
        (Date(month=0xFD, day=0xFE, weekday=7), ["10-30"]),
        (Date(month=5, day=1, weekday=1), ["05-02"]),
        (Date(month=2, weekday=1), ["02-01", "02-08", "02-15", "02-22", "02-29"]),
        (Date(day=31), ["01-31", "03-31", "05-31", "07-31", "08-31", "10-31", "12-31"]),
        (Date(2016, 3, 25, 5), ["03-25"]),
        (Date(2017, 3, 25), []),
    ],
)
def test_wildcard_dates(pattern, days):
    assert [f"{day:%m-%d}" for day in DAYS_OF_2016 if pattern.matches(day)] == days


@pytest.mark.parametrize(
    ("begin", "end", "count"),
    [
        (Date(), Date(), 366),
        (Date(month=6, day=21), Date(month=9, day=21), 93),
        (Date(month=12), Date(month=2), 91),
        (Date(2016, 12, 1), Date(), 31),
        (Date(), Date(2016, 1, 10), 10),
        (Date(2015), Date(2015), 0),
        (Date(day=1), Date(day=7), 84),
        (Date(day=31), Date(day=31), 7),
        (Date(month=2, day=30), Date(month=2, day=30), 0),
        (Date(2015, 11, 1), Date(month=1, day=10), 10),
        (Date(month=12, day=1), Date(2017, 1, 10), 31),
    ],
)
def test_ranges_with_wildcards(begin, end, count):
    assert sum(between(begin, end, day) for day in DAYS_OF_2016) == count


@pytest.mark.parametrize("seed", range(10))
def test_the_action_in_force_is_the_last_of_a_plain_list_of_them_all(seed):
    rng = random.Random(seed)
    holiday = rng.choice(DAYS_OF_2016)
    entries, runs = [], []
    for level in range(6):
        first, last = sorted(rng.sample(DAYS_OF_2016, 2))
        at, weekdays = time(rng.randrange(24)), tuple(rng.sample(range(1, 8), 2))
        special = rng.choice([(), (1,)])
        when = {"weekdays": weekdays, "special_days": special}
        dates = {"begin": Date.of(first), "end": Date.of(last)}
        entries.append(ScheduledLevel(controller=1, level=level, at=at, **when, **dates))
        for day in DAYS_OF_2016:
            if first <= day <= last and (
                special if day == holiday else day.isoweekday() in weekdays
            ):
                runs.append((utc.instant(datetime.combine(day, at, UTC)), level))
    table = schedule.timetable(entries, (SpecialDay(Date.of(holiday), 1),), lambda e: e.level)
    for _ in range(200):
        now = rng.choice(runs)[0] + rng.choice(
            [0, -1, 1, utc.DAY, 9 * 366 * utc.DAY, -400 * utc.DAY]
        )
        span = table.at(now)
        assert span.action == max((run for run in runs if run[0] <= now), default=(0, None))[1]
        assert span.until == min((at for at, _ in runs if at > now), default=None)
