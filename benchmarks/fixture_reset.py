"""What the in-process fixture costs a test, beside building a new home for each."""

import gc
import statistics
import timeit
from collections.abc import Callable

from smetsim import HomeConfig, LocalHome
from smetsim.testing.homes import Homes
from smetsim.testing.settings import Settings

RUNS = 51


def milliseconds(work: Callable[[], object]) -> float:
    return 1000 * statistics.median(timeit.repeat(work, gc.enable, number=1, repeat=RUNS))


if __name__ == "__main__":
    homes, settings = Homes(), Settings(HomeConfig())
    cached = milliseconds(lambda: homes.local(settings).harness())
    built = milliseconds(lambda: LocalHome(**vars(settings)).harness())
    homes.close()
    print(f"A test's home starts from the cached first state in {cached:.1f} ms (median of {RUNS})")
    print(f"Building a new home: {built:.1f} ms")
