"""What a failing test says about its home."""

import asyncio
from contextlib import suppress

from smetsim.harness.harness import Harness
from smetsim.testing.settings import Settings
from smetsim_core.errors import SmetsimError

MAX_WIDTH = 400
_SETTLE_SECONDS = 5
_EVENTS_PER_LINE = 20


async def conversation(harness: Harness, settings: Settings, most: int) -> str:
    """The settings that repeat the run, and the last `most` lines of what happened."""
    from smetsim.decoding.conversation import narrate

    heading = f"seed {settings.seed}, stage {settings.stage}, start {settings.start}"
    # The reply comes after the events of whatever the test's own clients have sent.
    with suppress(SmetsimError, TimeoutError):
        async with asyncio.timeout(_SETTLE_SECONDS):
            heading += f", now {(await harness.control('now'))['now']}"
    if most == 0:
        return heading
    events = list(harness.events)
    recent = events[-most * _EVENTS_PER_LINE :]
    lines = "\n".join(narrate(recent, harness.roster, harness.keys)).splitlines()
    shown = [line if len(line) <= MAX_WIDTH else f"{line[: MAX_WIDTH - 3]}..." for line in lines]
    if len(lines) > most or len(recent) < len(events):
        shown = ["(earlier lines are left out: --smetsim-lines shows more)", *shown[-most:]]
    return "\n".join([heading, *(shown or ["Nothing was sent."])])
