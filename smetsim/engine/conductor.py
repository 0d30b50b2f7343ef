"""Moves a home through time, one node's turn after another.

Whose turn it is follows from the nodes' reports alone: at the current instant, the first node in
rank with frames waiting or a timer due. When none has, time jumps to the next timer. Inputs are
taken one at a time, and only when the home is at rest, so the same inputs give the same bytes.
"""

import json
from contextlib import suppress
from typing import Any

from msgspec import Struct

from smetsim.engine.control import Caller
from smetsim.engine.duis_policy import DuisPolicy, Posted
from smetsim.engine.links import Links
from smetsim.engine.operations import Scene
from smetsim.engine.protocol import Report, Turn
from smetsim.home.roster import Roster
from smetsim_core import limits, topics, utc
from smetsim_core.errors import InputError
from smetsim_core.gbcs.envelope import peek_counter
from smetsim_core.ids import parse_id
from smetsim_core.kernel.frame import CONDUCTOR, DCC, NEIGHBOURS, Frame
from smetsim_core.kernel.stimuli import Answer, Certified, HttpReply, Publish, Push, Submit, Trace

Output = tuple[str, bytes]
"""A topic and a payload."""


class Job(Struct):
    """One input, from when it is taken until the home is at rest at `until`."""

    began: int
    until: int
    caller: Caller | None = None
    result: dict[str, Any] = {}
    error: str | None = None
    token: str | None = None


class ConductorState(Struct):
    roster: Roster
    now: int
    links: Links
    events: int = 0
    snapshots: dict[str, int] = {}
    job: Job | None = None


class Conductor:
    def __init__(self, state: ConductorState, duis: DuisPolicy | None = None) -> None:
        nodes = state.roster.nodes
        self.state = state
        self.duis = duis or DuisPolicy()
        self.reports: dict[str, Report] = {}
        self.outputs: list[Output] = []
        self.http_outputs: list[HttpReply | Push] = []
        self.certificates: dict[str, bytes] = {}
        """Devices' current certificates by key name, until the host has put them with the keys."""
        self.peers = {node: [p for p in NEIGHBOURS[node] if p in nodes] for node in nodes}

    def begin(self, source: str | Posted, payload: bytes) -> None:
        """Take an input that came on a topic, or by HTTP."""
        state = self.state
        state.job = job = Job(state.now, state.now)
        if isinstance(source, Posted):
            job.token = source.token
            state.links.send(DCC, self.duis.posted(source, payload))
            return
        match topics.levels(source):
            case ["control", client, "request"]:
                job.caller = Caller(topics.control(client, "reply"))
                self._begin_control(job, job.caller, payload)
            case ["party", party, "duis", "send"]:
                body = payload[: limits.MAX_PAYLOAD + 1]
                state.links.send(DCC, self.duis.published(_as_id(party), body))
            case ["party", party, channel, "send"]:
                body = payload[: limits.MAX_PAYLOAD + 1]
                state.links.send(DCC, Submit(_as_id(party), channel, body))

    def finish(self) -> None:
        job, self.state.job = self.state.job, None
        if job and job.caller:
            result = {"now": utc.iso(self.state.now), **job.result}
            self.outputs.append((job.caller.topic, job.caller.reply(result, job.error)))
        if job and job.token and job.error:
            self.http_outputs.append(HttpReply(job.token, 500, job.error.encode()))

    @property
    def next_due(self) -> int | None:
        return min((r.due for r in self.reports.values() if r.due is not None), default=None)

    def next_turn(self, until: int) -> tuple[str, Turn] | None:
        """None when the home is at rest at `until`. It may move `now` on."""
        state = self.state
        while True:
            if node := self._first_with_work():
                return node, self._turn_for(node)
            due = self.next_due
            if due is None or due > until:
                state.now = max(state.now, until)
                return None
            state.now = due

    def absorb(self, node: str, report: Report) -> None:
        """A report may come twice, or late."""
        if report.turn < self.reports.get(node, report).turn:
            return
        self.reports[node] = report
        links = self.state.links
        links.acknowledge(node, report.received.get(CONDUCTOR, 0))
        done = links.received.get(node, 0)
        if report.outputs.last > done:
            links.received[node] = report.outputs.last
            for frame in report.outputs.after(done):
                self._on_output(node, frame)

    def out_of_step(self) -> str | None:
        """The store that has lost frames which another has seen, if there is one."""
        links = self.state.links
        positions = {node: (r.sent, r.received) for node, r in self.reports.items()}
        positions[CONDUCTOR] = (links.sent, links.received)
        for receiver, (_, received) in positions.items():
            for sender, number in received.items():
                if number > positions[sender][0].get(receiver, 0):
                    return sender
        return None

    def _begin_control(self, job: Job, caller: Caller, payload: bytes) -> None:
        state = self.state
        scene = Scene(state.roster, state.now, state.now, self.next_due, state.snapshots)
        try:
            caller.read(payload).apply(scene)
        except InputError as error:
            job.error = str(error)
            return
        state.now, job.until, job.result = scene.now, scene.until, scene.result
        for node, stimulus in scene.stimuli:
            state.links.send(node, stimulus)

    def _first_with_work(self) -> str | None:
        reports, now, stimuli = self.reports, self.state.now, self.state.links.unacknowledged
        for node, peers in self.peers.items():
            own = reports[node]
            if (own.due is not None and own.due <= now) or stimuli.get(node):
                return node
            for peer in peers:
                if reports[peer].sent.get(node, 0) > own.received.get(peer, 0):
                    return node
        return None

    def _turn_for(self, node: str) -> Turn:
        state, reports = self.state, self.reports
        own = reports[node]
        take = {
            peer: sent
            for peer in self.peers[node]
            if (sent := reports[peer].sent.get(node, 0)) > own.received.get(peer, 0)
        }
        acknowledged = {peer: reports[peer].received.get(node, 0) for peer in self.peers[node]}
        acknowledged[CONDUCTOR] = state.links.received.get(node, 0)
        return Turn(own.turn + 1, state.now, state.links.batch(node), take, acknowledged)

    def _on_output(self, node: str, frame: Frame) -> None:
        state = self.state
        match frame:
            case Publish(party, topic, payload):
                self.outputs.append((topics.party(party, topic), payload))
            case HttpReply() | Push():
                self.http_outputs.append(frame)
            case Certified(name, certificate):
                self.certificates[name] = certificate
            case Trace(event, fields):
                state.events += 1
                head = {"seq": state.events, "time": utc.iso(state.now), "node": node}
                body = json.dumps({**head, "event": event, **fields}).encode()
                self.outputs.append((topics.event(node, event), body))
                if event == "fault" and state.job:
                    state.job.error = fields["error"]
            case Answer(result, error) if state.job:
                state.job.result |= result
                state.job.error = state.job.error or error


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
