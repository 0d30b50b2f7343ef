"""The conductor: it keeps a home's time, and turns inputs into stimuli and frames into outputs.

Inputs are taken one at a time, and only when the home is at rest, so the same inputs give the same
bytes. The host gives the nodes their turns.
"""

import json
from contextlib import suppress
from typing import Any

from msgspec import Struct, field

from smetsim.engine import census
from smetsim.engine.codec import AnyFrame
from smetsim.engine.control import Caller
from smetsim.engine.duis_policy import DuisPolicy, Posted
from smetsim.engine.for_front import AboutPosts, ForFront, snapshot_news
from smetsim.engine.links import Links
from smetsim.engine.operation import OperationContext
from smetsim.engine.post_operations import AnyPostOperation
from smetsim.engine.timers import Timers
from smetsim.home.placements import Moved
from smetsim.home.roster import Roster
from smetsim_core import limits, topics, utc
from smetsim_core.errors import InputError
from smetsim_core.gbcs.envelope import peek_counter
from smetsim_core.ids import parse_id
from smetsim_core.kernel.frame import DCC, Frame
from smetsim_core.kernel.ota_frames import INVALID, Spread, SpreadResult
from smetsim_core.kernel.stimuli import (
    Answer,
    CertificateIssued,
    Certified,
    ConsumerData,
    HandedOn,
    HttpReply,
    KeysInUse,
    Publish,
    Push,
    Submit,
    Trace,
)

Output = tuple[str, bytes]
"""A topic and a payload."""


class Job(Struct):
    """One input, from when it is taken until the home is at rest at `until`.

    `then` are stimuli that wait for the home to come to rest.
    """

    began: int
    until: int
    caller: Caller | None = None
    result: dict[str, Any] = {}
    error: str | None = None
    token: str | None = None
    then: list[tuple[str, AnyFrame]] = []


class ConductorState(Struct):
    """`links` and `turns` are its place in the conversation with nodes in other processes.

    While runs of routines have been passed over, it may take no input before `behind_until`.
    """

    roster: Roster
    now: int
    links: Links = field(default_factory=Links)
    events: int = 0
    snapshots: dict[str, int] = {}
    job: Job | None = None
    turns: dict[str, int] = {}
    moved: Moved = {}
    moved_at: dict[str, Moved] = {}
    behind_until: int = 0


class Conductor:
    def __init__(
        self, state: ConductorState, duis: DuisPolicy | None = None, *, every_wake: bool = False
    ) -> None:
        self.state = state
        self.duis = duis or DuisPolicy()
        self.every_wake = every_wake
        """Whether each run of a routine has a turn, however quiet it is."""
        self.timers = Timers(state.roster.nodes, state.now)
        self.stimuli: list[tuple[str, Frame]] = []
        self.outputs: list[Output] = []
        self.for_front: list[ForFront] = []
        self.certificates: dict[str, bytes] = {}
        """Devices' current certificates by key name, until the host has put them with the keys."""
        self.for_fleet: list[Spread | SpreadResult] | None = None
        """What is for other homes. It is None unless the host has other homes."""
        self.new_keys: list[KeysInUse] = []
        """What the DCC has said of organisations' keys, until the host has acted on it."""

    def begin(self, source: str | Posted, payload: bytes) -> None:
        """Take an input that came on a topic, or by HTTP."""
        state = self.state
        state.job = job = Job(state.now, state.now)
        if isinstance(source, Posted):
            job.token = source.token
            self.stimuli.append((DCC, self.duis.posted(source, payload)))
            return
        match topics.levels(source):
            case ["control", client, "request"]:
                job.caller = Caller(topics.control(client, "reply"))
                self._begin_control(job, job.caller, payload)
            case ["party", party, "duis", "send"]:
                body = limits.cut(payload)
                self.stimuli.append((DCC, self.duis.published(_as_id(party), body)))
            case ["party", party, channel, "send"]:
                body = limits.cut(payload)
                self.stimuli.append((DCC, Submit(_as_id(party), channel, body)))

    def finish(self) -> None:
        job, self.state.job = self.state.job, None
        if job and job.caller:
            if job.caller.op == "census" and job.error is None:
                job.result = census.of_home(self.state.roster, job.result)
            result = {"now": utc.iso(self.state.now), **job.result}
            self.outputs.append((job.caller.topic, job.caller.reply(result, job.error)))
        if job and job.token and job.error:
            self.for_front.append(HttpReply(job.token, 500, job.error.encode()))

    @property
    def next_due(self) -> int | None:
        return self.timers.next_due

    def take_stimuli(self) -> list[tuple[str, Frame]]:
        """Those that the host must now give to their nodes."""
        stimuli, self.stimuli = self.stimuli, []
        if stimuli:
            self.timers.disturbed = self.state.now
        return stimuli

    def move_on(self, until: int) -> bool:
        """With no work now, go on to the job's next stimuli, or else to the next timer.

        False if there is neither up to `until`.
        """
        state, timers = self.state, self.timers
        if state.job and state.job.then:
            self.stimuli += state.job.then
            state.job.then = []
            return True
        timers.leave(state.now)
        due = timers.next_due
        if due is None or due > until:
            state.now = max(state.now, until)
            if state.now >= state.behind_until:
                state.behind_until = 0
            return False
        if not self.every_wake:
            behind_until, events = timers.pass_over(state.now, until)
            state.behind_until = max(state.behind_until, behind_until)
            for at, node, trace in events:
                self._publish_event(at, node, trace)
        state.now = min(timers.due.values())
        timers.arrive(state.now)
        return True

    def _begin_control(self, job: Job, caller: Caller, payload: bytes) -> None:
        state = self.state
        context = OperationContext(
            state.roster,
            state.now,
            state.now,
            self.next_due,
            state.snapshots,
            state.moved,
            state.moved_at,
        )
        try:
            operation = caller.read(payload)
            operation.apply(context)
        except InputError as error:
            job.error = str(error)
            return
        state.now, job.until, job.result = context.now, context.until, context.result
        self.stimuli += context.stimuli
        job.then = list(context.then)
        self.for_front += snapshot_news(operation)
        if isinstance(operation, AnyPostOperation):
            job.caller = None
            self.for_front.append(AboutPosts(caller, state.now, operation))

    def on_output(self, node: str, frame: Frame) -> None:
        state = self.state
        match frame:
            case Publish(party, topic, payload):
                self.outputs.append((topics.party(party, topic), payload))
            case ConsumerData(device, topic, payload):
                self.outputs.append((topics.cad(device, topic), payload))
            case HandedOn(heir) if state.job:
                state.job.then.append((heir, frame))
            case Spread() | SpreadResult() if self.for_fleet is not None:
                self.for_fleet.append(frame)
            case Spread(order, devices) if state.job:
                state.job.then.append(
                    (DCC, SpreadResult(order.key, dict.fromkeys(devices, INVALID)))
                )
            case HttpReply() | Push() | CertificateIssued():
                self.for_front.append(frame)
            case Certified(name, certificate, replaces):
                self.certificates[name] = certificate
                if replaces:
                    self.for_front.append(frame)
            case KeysInUse():
                self.new_keys.append(frame)
            case Trace(event, fields):
                self.timers.events += 1
                self._publish_event(state.now, node, frame)
                if event == "fault" and state.job:
                    state.job.error = fields["error"]
            case Answer(result, error) if state.job:
                state.job.result |= result
                state.job.error = state.job.error or error

    def _publish_event(self, at: int, node: str, trace: Trace) -> None:
        self.state.events += 1
        head = {"seq": self.state.events, "time": utc.iso(at), "node": node, "event": trace.event}
        body = json.dumps(head | trace.fields).encode()
        self.outputs.append((topics.event(node, trace.event), body))


def refusal(topic: str, payload: bytes, why: str) -> Output:
    """The answer to an input that is turned away unread."""
    kind, name, *_ = topics.levels(topic)
    if kind == "party":
        problem = {"type": "error", "code": "limit", "error": why, "counter": peek_counter(payload)}
        return topics.party(_as_id(name), "errors"), json.dumps(problem).encode()
    caller = Caller(topics.control(name, "reply"))
    with suppress(InputError):
        caller.read(payload)
    return caller.topic, caller.reply({}, why)


def _as_id(level: str) -> str:
    """What is no ID goes on as it is, and the DCC says that it knows no such party."""
    try:
        return parse_id(level)
    except InputError:
        return level[:64]
