"""Following a running home's events."""

import asyncio
import json
import sys
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from smetsim.decoding.conversation import narrate
from smetsim.decoding.pcap import PcapWriter
from smetsim.harness.harness import Harness
from smetsim.harness.keys import KeySource
from smetsim.home.roster import Roster

Event = dict[str, Any]

_IDLE_SECONDS = 2


async def follow(home: Harness, running: Callable[[], bool]) -> AsyncIterator[Event]:
    """Takes each event from the harness as it comes, until the home is no longer running."""
    while True:
        while home.events:
            yield home.events.popleft()
            await asyncio.sleep(0)
        home.heard.clear()
        try:
            async with asyncio.timeout(_IDLE_SECONDS):
                await home.heard.wait()
        except TimeoutError:
            if not running():
                return
            home.probe()  # raises if the broker has gone for good


@dataclass
class Tracer:
    """Prints events and captures their messages, which it counts. `device` is an ID."""

    roster: Roster
    keys: KeySource | None = None
    device: str | None = None
    as_json: bool = False
    capture: PcapWriter | None = None
    messages: int = 0
    last_seq: int | None = None

    def show(self, event: Event) -> None:
        seq, last = event["seq"], self.last_seq
        if last is not None and seq <= last:
            return  # MQTT may deliver again after a reconnection
        if last is not None and seq > last + 1:
            lost = f"{seq - last - 1} lost between seq {last} and {seq}"
            print(f"smetsim: a gap in the events: {lost}", file=sys.stderr)
        self.last_seq = seq
        if self.device and not self._concerns(event, self.device):
            return
        if "gbcs" in event:
            self.messages += 1
            if self.capture:
                when = datetime.fromisoformat(event["time"])
                self.capture.write(when, bytes.fromhex(event["gbcs"]))
        lines = [json.dumps(event)] if self.as_json else narrate([event], self.roster, self.keys)
        print("\n".join(lines), flush=True)

    def _concerns(self, event: Event, device: str) -> bool:
        if "device" not in event and event["node"] == self.roster.node_of(device):
            return True
        return any(device in str(value) for name, value in event.items() if name != "gbcs")
