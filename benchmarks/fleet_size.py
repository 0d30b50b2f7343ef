"""What a fleet's homes cost to make and to keep. See docs/reference/fleets.md."""

from collections.abc import Iterator

from bench import Bench
from real_home import disk, history, up
from results import Row, duration, kilobytes

_MOST_NEW, _MOST_FULL = 250_000, 600_000


def _new(bench: Bench, homes: int, workers: int) -> tuple[float, float, float]:
    """The CPU time, memory and disk for each home, once all are made and stored."""
    with up(bench.new_path(), "--homes", homes, "--workers", workers) as fleet:
        cpu = sum(sum(worker.cpu_times()[:2]) for worker in fleet.workers())
        stores = sum(path.stat().st_size for path in fleet.state.glob("stores/worker*"))
        return cpu / homes, fleet.resident() / homes, stores / homes


def new_homes(bench: Bench) -> Iterator[Row]:
    few, many = bench.sizes.new_homes
    small, large = _new(bench, few, 1), _new(bench, many, 2)
    kinds = {
        "CPU to make a home": duration,
        "Memory per home": kilobytes,
        "Disk per home": kilobytes,
    }
    for (what, show), little, big in zip(kinds.items(), small, large, strict=True):
        work, baseline = (
            f"{what}, {many:,} homes on two workers",
            f"{show(little)} at {few:,} on one",
        )
        yield Row(work, show(big), baseline, big / little, at_most=1.2)
    work, size = "Memory and disk per home at the start", sum(large[1:])
    yield Row(work, kilobytes(size), kilobytes(_MOST_NEW), size / _MOST_NEW, at_most=1)


def full_logs(bench: Bench) -> Iterator[Row]:
    homes, days = bench.sizes.history_homes, bench.sizes.full_log_days

    def aged(*options: object) -> int:
        """It lives one more day, so that it is stored as a home in use is."""
        with up(bench.new_path(), *options, *history(days)) as running:
            running.advance(1)
        return disk(running.state)

    size, single = aged("--homes", homes) / homes, aged()
    work = f"Disk for a fleet home of {days} days"
    baseline = f"{kilobytes(_MOST_FULL)}; a single home takes {kilobytes(single)}"
    yield Row(work, kilobytes(size), baseline, size / _MOST_FULL, at_most=1)
