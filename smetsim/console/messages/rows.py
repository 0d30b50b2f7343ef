"""The rows of the list, and how an exchange's outcome follows from its steps."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from smetsim.console.backlog import Event, Run
from smetsim_core.errors import SmetsimError
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.envelope import Message
from smetsim_core.services.mmc.document import parse, succeeded

KINDS = ("exchange", "alert", "dcc_alert", "dcc_refusal", "change", "routine")
OUTCOMES = (
    *("waiting", "succeeded", "failed", "refused", "timed_out", "not_delivered"),
    *("cancelled", "unknown"),
)
UNANSWERED = {"N13": "timed_out", "N12": "not_delivered", "N54": "not_delivered"}
"""The errors with which the DCC gives up on a command, and the outcome of each."""

Verdict = tuple[str, str]
"""An outcome, and its reason."""


@dataclass(eq=False)
class Row:
    """`n` is the number of its first event. `summary` keeps its wording until it changes."""

    n: int
    kind: str
    steps: list[Event] = field(default_factory=list)
    run: Run | None = None
    summary: dict[str, Any] | None = None
    searched: str = ""

    @property
    def events(self) -> list[Event]:
        return list(self.run.events) if self.run else self.steps

    def first(self, *names: str) -> Event | None:
        return next((step for step in self.steps if step["event"] in names), None)


@dataclass(eq=False, kw_only=True)
class Exchange(Row):
    """A command, with all that came of it. `counter`, `sender` and `code` are the command's own.

    `party` asked for it, with `party_counter`. They differ where the DCC sends on its behalf.
    """

    device: str
    counter: int | None
    use_case: str | None
    code: int | None = None
    sender: str | None = None
    party: str | None = None
    party_counter: int | None = None
    runs_at: datetime | None = None
    """The execution time of a command that its device future-dates."""
    may_have_run: bool = False

    awaited: bool = False
    """Whether the DCC still waits for its response."""
    coming: int = 0
    """The copies of the command that may yet reach the device."""
    held: int = 0
    late: int = 0
    """Of those copies, how many the hub holds, and how many a fault keeps back."""
    returning: int = 0
    """The copies of the response that may yet reach the DCC."""
    corrupted: bool = False
    response: Verdict | None = None
    lost: Verdict | None = None
    """Why it will not end in the usual way, if it has not ended already."""

    @property
    def began(self) -> datetime:
        return datetime.fromisoformat(self.steps[0]["time"])

    @property
    def is_dated(self) -> bool:
        """Whether the device has taken it, and has yet to carry it out."""
        return bool(self.runs_at and self.response) and self.verdict()[0] == "waiting"

    @property
    def is_live(self) -> bool:
        """Whether any further event can belong to it."""
        taken = self.runs_at and self.response and self.response[0] == "succeeded"
        return not self.lost and bool(self.awaited or self.coming or self.returning or taken)

    def name_sender(self, message: Message, sender: str) -> None:
        other = message.supplementary
        self.code, self.sender = message.code, sender
        self.party = other.party if other else sender
        self.party_counter = other.counter if other else message.counter

    def verdict(self) -> Verdict:
        """A command that was executed is not refused because a second copy of it was."""
        error = self.first("error")
        if self.response:
            return self._after(self.response, error)
        if not self.first("executed"):
            if step := self.first("refused"):
                return "refused", f"The {step['check']} check failed: {step['reason']}"
            if self.first("not_supported"):
                return "refused", "The device does not support it"
        if error:
            return UNANSWERED.get(error["code"], "failed"), f"{error['code']}: {error['error']}"
        return self.lost or ("waiting", self._whereabouts())

    def _after(self, response: Verdict, error: Event | None) -> Verdict:
        """A future-dated command is not done until its device says so in an alert."""
        if response[0] == "failed":
            return response
        if not self.runs_at:
            return "succeeded", "The response came after the DCC had given up" if error else ""
        codes = {step.get("alert") for step in self.steps}
        if Code.FUTURE_DATED_NOT_ACTIONED in codes:
            return "failed", "The device took it, but could not carry it out at its time"
        if Code.FUTURE_DATED_ACTIONED in codes:
            return "succeeded", "Carried out at its execution time"
        if (last := self.steps[-1])["event"] == "error":
            return "timed_out", f"{last['code']}: {last['error']}"
        return self.lost or ("waiting", f"Taken, to be carried out at {self.runs_at:%F %T}")

    def _whereabouts(self) -> str:
        if self.first("executed"):
            return "Executed, but no response has reached the DCC"
        if self.held:
            return "The hub holds it for the device"
        if self.late:
            return "A fault keeps it back"
        return "It has not reached the device"


def verdict_on(response: Message) -> Verdict:
    if succeeded(response):
        return "succeeded", ""
    faults = []
    with suppress(SmetsimError):
        faults = parse(response, None).faults
    return "failed", f"The response says {', '.join(faults) or 'that it failed'}"


def message_in(event: Event) -> Message:
    """Only for an event of the DCC's, which has decoded the same octets."""
    return Message.decode(bytes.fromhex(event["gbcs"]))
