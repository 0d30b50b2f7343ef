"""A request that the console has sent."""

from datetime import datetime
from typing import Any

from smetsim.console.acting.journal import Step
from smetsim.scenarios.answers import Refusal, Result, answer_to
from smetsim.scenarios.step import Run
from smetsim_dcc.duis.origin import RequestId


class SentRequest:
    """`step` sent it, and is the last that `run` ran. `xml` is the DUIS that went to the DCC."""

    def __init__(
        self,
        number: int,
        title: str,
        step: Step,
        run: Run,
        xml: list[bytes],
        time: datetime,
        waited: float,
    ) -> None:
        self.number = number
        self.title = title
        self.step = step
        self.xml = xml
        self.time = time
        self.waited = waited
        self.home = run.home
        self.sent = run.sent[-1]
        self.name = self.sent.step
        self.recorded = False
        """Whether the recording has what became of it."""
        self.lost: str | None = None
        """Why the console no longer follows it."""
        self.id: RequestId | None = None
        """Its Request ID, once that has been read from the XML."""
        self._run = run
        self._answer: Result | Refusal | None = None

    def later_events(self) -> list[dict[str, Any]]:
        """The home's events since it was sent."""
        return self._run.events_after(self.sent.after)

    def answer(self) -> Result | Refusal | None:
        """None while it is awaited."""
        if not (self._answer or self.lost):
            self._answer = answer_to(self.sent, self._run)
        return self._answer
