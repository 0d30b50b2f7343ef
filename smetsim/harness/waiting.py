"""Moving time on no further than is needed."""

from collections.abc import Callable
from datetime import datetime

from smetsim.harness.harness import Harness
from smetsim_core.utc import DAY, SECOND

_LONGEST = 2 * DAY / SECOND


async def advance_until(home: Harness, done: Callable[[], object], wake: bool = False) -> float:
    """Go from timer to timer, and return the seconds that passed. It gives up after two days.

    With `wake`, an installer wakes the gas meter whenever it might have something waiting.
    """
    total = 0.0
    while not done() and total < _LONGEST:
        if wake:
            await home.wake()
        facts = await home.control("describe")
        if done() or facts["next_due"] is None:
            break
        gap = datetime.fromisoformat(facts["next_due"]) - datetime.fromisoformat(facts["now"])
        await home.advance(gap)
        total += gap.total_seconds()
    return total
