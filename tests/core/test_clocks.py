from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from hypothesis import given
from hypothesis import strategies as st

from smetsim_core import utc
from smetsim_core.firmware import local_time
from smetsim_core.firmware.clock import Clock


def test_summer_time_agrees_with_the_time_zone_database():
    def london(at):
        return utc.moment(at).astimezone(ZoneInfo("Europe/London")).utcoffset()

    at = utc.instant(datetime(2002, 1, 1, tzinfo=UTC))
    for _ in range(2 * 60):
        at = local_time.next_change(at)
        assert london(at - 1) != london(at)
        for moment in (at - 1, at):
            assert timedelta(microseconds=local_time.offset(moment)) == london(moment)


def test_a_clock_gains_its_parts_per_million():
    assert Clock(ppm=50).read(utc.DAY) - utc.DAY == 4_320_000


@given(st.floats(-500_000, 500_000), st.integers(1, 400 * utc.DAY))
def test_a_clock_knows_when_it_will_first_show_a_time(ppm, ahead):
    clock = Clock(since=5, reading=1000, ppm=ppm)
    at = clock.instant_of(1000 + ahead)
    assert clock.read(at - 1) < 1000 + ahead <= clock.read(at)
