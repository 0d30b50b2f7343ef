"""Moving time on no further than a response needs."""

from datetime import datetime
from typing import Any

from smetsim.harness.exchange import Exchange
from smetsim.harness.harness import Harness


async def advance_until_done(home: Harness, exchange: Exchange[Any]) -> float:
    """Returns the seconds that it advanced. The DCC's time-out ends a wait for nothing."""
    total = 0.0
    while not exchange.done:
        facts = await home.control("describe")
        if exchange.done or facts["next_due"] is None:
            break
        gap = datetime.fromisoformat(facts["next_due"]) - datetime.fromisoformat(facts["now"])
        await home.advance(gap)
        total += gap.total_seconds()
    return total
