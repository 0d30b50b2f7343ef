"""A request that the console has sent."""

from datetime import datetime
from functools import cached_property
from typing import Any

from smetsim.harness.duis import DuisExchange
from smetsim.harness.errors import Cause, NoResponseError
from smetsim.harness.outcome import DuisResult
from smetsim.scenarios.answers import Refusal, Result, answer_to
from smetsim.scenarios.step import Run
from smetsim_dcc.duis.document import parse
from smetsim_dcc.duis.origin import RequestId
from smetsim_dcc.duis.request import Header, read_header


class SentRequest:
    """It is the last that `run` sent. `xml` is the DUIS that went to the DCC."""

    def __init__(
        self,
        number: int,
        title: str,
        run: Run,
        xml: list[bytes],
        time: datetime,
        waited: float,
    ) -> None:
        self.number = number
        self.title = title
        self.xml = xml
        self.time = time
        self.waited = waited
        self.home = run.home
        self.sent = run.sent[-1]
        self.name = self.sent.step
        self.recorded = False
        """Whether the recording has what became of it."""
        self.lost: tuple[str, str] | None = None
        """Its outcome and the reason, if the console no longer follows it."""
        self.after = self.sent.after
        """The `seq` of the last event before it."""
        self._run = run
        self._answer: Result | Refusal | None = None

    @cached_property
    def id(self) -> RequestId:
        return read_header(parse(self.xml[0]), Header())[0]

    def result(self) -> DuisResult | None:
        """None for a form that the DCC refused at once."""
        answer = self.sent.answer
        if isinstance(answer, DuisExchange):
            return DuisResult(answer, self.home.party(self.id.originator).parse)
        return answer if isinstance(answer, DuisResult) else None

    def check_awaited(self) -> None:
        """Stop following it if the DCC has, which no message tells of."""
        if self.answer() is None and not self.lost and (result := self.result()):
            try:
                result.check()
            except NoResponseError as error:
                if error.cause is Cause.NOT_AWAITED:
                    self.lost = "cancelled", "a later request, a reset or a restore ended it"

    def later_events(self) -> list[dict[str, Any]]:
        """The home's events since it was sent."""
        return self._run.events_after(self.after)

    def answer(self) -> Result | Refusal | None:
        """None while it is awaited. One that was lost gets an answer if a restore revives it."""
        if not self._answer:
            self._answer = answer_to(self.sent, self._run)
        return self._answer
