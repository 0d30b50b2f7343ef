"""What a worker does with its inputs and its homes' timers, in steps that each commit whole."""

import json
import sqlite3
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Generator
from contextlib import suppress
from functools import partial
from hashlib import sha256
from pathlib import Path
from typing import Any

from smetsim.engine import census, codec
from smetsim.engine.conductor import Output, refusal
from smetsim.engine.control import Caller
from smetsim.engine.duis_policy import DuisPolicy, Posted
from smetsim.engine.for_front import ForFront, snapshot_news
from smetsim.engine.in_memory import InMemoryHome
from smetsim.engine.operation import FIRST_START, Operation, OperationContext
from smetsim.engine.operations import Advance, AreaPower, Power, Reset, Restore, Snapshot, Wan
from smetsim.front.homes import dropped
from smetsim.hosts.fleet import front_link, roll_call, spreading
from smetsim.hosts.fleet.gathering import PARTS, GiveUp, Part
from smetsim.hosts.fleet.homes import Homes, labelled
from smetsim.hosts.fleet.plan import Plan
from smetsim.hosts.fleet.routing import Route, route
from smetsim.hosts.fleet.store import Progress, WorkerStore
from smetsim.logs import Log
from smetsim.storage.database import StorageError
from smetsim_core import limits, topics, utc
from smetsim_core.errors import InputError
from smetsim_core.firmware.outbox import drain
from smetsim_core.kernel.frame import DCC, WAN
from smetsim_core.kernel.ota_frames import INVALID, Spread, SpreadResult
from smetsim_core.kernel.stimuli import RejoinQueue

_STEP_SECONDS = 0.05
_SMALL = 4_096
_NO_CHANGE = ("now", "settle", "advance", "census")
"""The fleet-wide requests that a store can make up for if it has lost them."""
_STRIDE = 7 * 86_400 * utc.SECOND
"""How far a fast clock may get ahead of a home, so that an input never waits long for its own."""


class Work:
    def __init__(
        self,
        plan: Plan,
        worker: int,
        store: WorkerStore,
        duis: DuisPolicy,
        keys: Path,
        *,
        every_wake: bool = False,
    ) -> None:
        store.complete()
        self.state = store.state()
        self.share = plan.shape.share(worker)
        self.homes = Homes(plan, store, duis, keys, every_wake=every_wake)
        self._making: Generator[None, None, InMemoryHome] | None = None
        self.outputs: list[Output] = []
        self.counts: Counter[str] = Counter()
        self._plan = plan
        self._worker = worker
        self._store = store
        self._routes: dict[int, Route] = {}
        self._request: tuple[Caller, Operation | None] | None = None
        self._log = Log(f"worker{worker}")
        self._own_topic = front_link.worker_topic(plan.shape.shard, worker)
        for part in store.take_all(PARTS):  # format 2 queued them with the other inputs
            self.hear_part(part)

    @property
    def made(self) -> bool:
        return self.state.made == len(self.share)

    @property
    def horizon(self) -> int:
        """The latest `wall` that leaves no home more than a stride behind."""
        if not self.made:
            return self._plan.first.start + _STRIDE
        first = self._store.first_due(utc.LAST)
        return (first[1] + _STRIDE if first else utc.LAST) - self.state.ahead

    def add(self, topic: str, payload: bytes, where: Route) -> None:
        """Queue an input, which the next commit makes safe, or refuse it if too many wait."""
        store = self._store
        if where.home is None:
            if why := self.state.rounds.admit(len(where.payload)):
                self.outputs += [refusal(topic, payload, why)] if 0 in self.share else []
                return
        elif why := self._why_busy():
            self.outputs.append(refusal(topic, payload, why))
            return
        number = store.add_input(topic, payload)
        if len(payload) <= _SMALL:
            self._routes[number] = where

    def add_from_front(self, message: bytes) -> None:
        try:
            request = codec.decode(message, front_link.Request)
        except codec.UNDECODABLE:
            return
        source, payload = request.source, request.payload
        if isinstance(source, str):
            self.add(source, payload, route(self._plan, source, payload))
        elif why := self._why_busy():
            text = f"{dropped(why)}\n".encode()
            self.outputs.append(front_link.http_reply(source.token, 429, text))
        else:
            self._store.add_input(self._own_topic, message)

    def add_from_home(self, message: bytes) -> None:
        with suppress(*codec.UNDECODABLE):
            heard = codec.decode(message, spreading.BetweenHomes)
            if spreading.by_home(self._plan, heard, self.share):
                self._store.add_input(spreading.TOPIC, message)

    def add_call(self, message: bytes) -> None:
        with suppress(*codec.UNDECODABLE):
            codec.decode(message, roll_call.Call)
            self._store.add_input(roll_call.CALLS, message)

    def hear_part(self, message: bytes) -> None:
        with suppress(*codec.UNDECODABLE):
            heard: Part | GiveUp = codec.decode(message, Part | GiveUp)  # type: ignore[arg-type]
            self.outputs += self.state.rounds.hear(heard, self._plan.shape)

    def step(self, wall: int) -> bool:
        """Work for a moment and commit. `wall` is the time less any advance. False if idle."""
        state = self.state
        if state.progress is None:
            state.now = max(state.now, min(wall + state.ahead, utc.LAST))
        if not self.made:
            worked = _for_a_moment(self._make)
        else:
            worked = _for_a_moment(self._take_input)
            if not (state.progress and state.progress.restoring):
                worked |= _for_a_moment(lambda: self._run_timers(state.now))
        if worked:
            self.commit()
        return worked

    def commit(self) -> None:
        outputs, self.outputs = self.outputs, []
        self.counts["outputs"] += len(outputs)
        self._store.commit(self.state, list(map(front_link.readdressed, outputs)))

    def _why_busy(self) -> str | None:
        why = limits.why_busy(self._store.waiting, self._store.waiting_octets)
        return why and f"the worker is busy, and {why}"

    def _make(self) -> bool:
        if self.made:
            return False
        self._making = self._making or self.homes.make(self.share[self.state.made])
        try:
            next(self._making)
        except StopIteration as made:
            self.outputs += made.value.conductor.outputs
            self.state.made, self._making = self.state.made + 1, None
        return True

    def _run_timers(self, until: int) -> bool:
        if (first := self._store.first_due(until)) is None:
            return False
        home, _ = first
        if self._visit(home, None, lambda nodes: nodes.run_towards(until)):
            self._store.set_due(home, None)  # or the same fault would come round for ever
        return True

    def _take_input(self) -> bool:
        if not self._store.waiting:
            return False
        number, topic, payload = self._store.first_input()
        if topic == roll_call.CALLS:
            call = codec.decode(payload, roll_call.Call)
            self.outputs.append(roll_call.answer(call, self._plan, self._worker, self.state))
        elif topic == self._own_topic:
            self._for_posted(codec.decode(payload, front_link.Request))
        elif topic == spreading.TOPIC:
            self._for_others(codec.decode(payload, spreading.BetweenHomes))
        else:
            where = self._routes.pop(number, None) or route(self._plan, topic, payload)
            if where.home is not None:
                self._for_one(where.home, topic, where)
            elif not self._for_all(topic, where):
                self._routes[number] = where
                return True
        self.counts["inputs"] += topic != roll_call.CALLS
        self._store.finish_input(number, len(topic) + len(payload))
        return True

    def _for_posted(self, request: front_link.Request) -> None:
        home, posted = request.home, request.source
        assert home is not None and isinstance(posted, Posted)
        if error := self._visit(home, self.state.now, lambda n: n.publish(posted, request.payload)):
            self.outputs.append(front_link.http_reply(posted.token, 500, error.encode()))

    def _for_others(self, message: spreading.BetweenHomes) -> None:
        """Give homes their part of a firmware request that another took, or the answers to one."""
        said: list[Spread | SpreadResult] = []

        def act(frame: Spread | SpreadResult, nodes: InMemoryHome) -> list[Output]:
            nodes.tell(DCC, frame)
            outputs = nodes.run_until(self.state.now)
            said.extend(drain(nodes.conductor.for_fleet or []))
            return outputs

        for home, frame in spreading.by_home(self._plan, message, self.share).items():
            if self._visit(home, self.state.now, partial(act, frame)) and isinstance(frame, Spread):
                said.append(SpreadResult(frame.order.key, dict.fromkeys(frame.devices, INVALID)))
        self.outputs += spreading.outputs(self._plan, message.lead, said)

    def _for_one(self, home: int, topic: str, where: Route) -> None:
        def act(nodes: InMemoryHome) -> list[Output]:
            if where.op == "describe":
                nodes.conductor.state.snapshots = dict(self.state.snapshots)
            if where.op != "certificates":
                return nodes.publish(topic, where.payload)
            caller = _caller(topic)
            with suppress(InputError):  # a single home has no such operation
                caller.read(where.payload)
            current = self._plan.certificates(home) | nodes.conductor.certificates
            found = {name: der.hex() for name, der in current.items()}
            result = {"now": utc.iso(self.state.now), "certificates": found}
            return [(caller.topic, caller.reply(result, None))]

        if error := where.error or self._visit(home, self.state.now, act):
            answer, body = refusal(topic, where.payload, error)
            if answer.endswith("/errors"):
                code = "E19" if where.error else "fault"
                more = {
                    "code": code,
                    "time": utc.iso(self.state.now),
                    "target": None,
                    "use_case": None,
                }
                body = json.dumps(json.loads(body) | more).encode()
            self.outputs.append((answer, body))

    def _for_all(self, topic: str, where: Route) -> bool:
        """One more part of a fleet-wide request. True when this worker's part is done."""
        state = self.state
        progress = state.progress = state.progress or Progress(state.now)
        caller, operation = self._request = self._request or self._begin(topic, where, progress)
        ends = (bisect_left(self.share, end) for end in (where.homes.start, where.homes.stop))
        mine = self.share[slice(*ends)]
        if operation is not None:
            if progress.done < len(mine):
                home, error_there = mine[progress.done], None
                if isinstance(operation, census.Census):
                    error_there = self._count(home, topic, where, progress.counted)
                elif _region(operation) in (None, self._plan.region_of(home)):
                    error_there = self._in_range(home, topic, where, operation)
                else:
                    progress.passed_over += 1
                progress.error = progress.error or error_there
                progress.done += 1
                return False
            if self._run_timers(progress.until):
                return False
        state.ahead += progress.until - state.now
        state.now, state.progress, self._request = progress.until, None, None
        if isinstance(operation, Snapshot):
            self._tell_front(None, snapshot_news(operation))
        self._send_part(caller, topic, where, progress)
        if operation is not None and where.op not in _NO_CHANGE:
            state.changed_at = state.rounds.sent
        return True

    def _begin(
        self, topic: str, where: Route, progress: Progress
    ) -> tuple[Caller, Operation | None]:
        """It comes to the same again, after a restart in the middle of the request."""
        state, caller, first = self.state, _caller(topic), self._plan.first
        try:
            operation = caller.read(where.payload)
            if _region(operation):  # checked here, as no home may be in it
                operation.apply(OperationContext(first.roster, state.now, state.now, None, {}))
            if isinstance(operation, Advance | Snapshot | Restore | Reset):
                times = {FIRST_START: first.start, **state.snapshots}
                context = OperationContext(first.roster, state.now, state.now, None, times)
                operation.apply(context)
                state.snapshots = {name: at for name, at in times.items() if name != FIRST_START}
                progress.until = context.until
                if isinstance(operation, Restore | Reset) and not progress.restoring:
                    progress.restoring = True
                    self._tell_front(None, snapshot_news(operation))
            return caller, operation
        except InputError as error:
            progress.error = str(error)
        except Exception as error:  # or one input would stop the fleet at every start
            progress.error = self._fault(None, error)
        return caller, None

    def _in_range(self, home: int, topic: str, where: Route, operation: Operation) -> str | None:
        """Hubs come back in the order of their homes, so each knows how many are ahead of it."""
        if isinstance(operation, Snapshot | Restore | Reset):
            self._save_or_restore(home, operation)
            return None
        errors = []

        def act(nodes: InMemoryHome) -> list[Output]:
            match operation:
                case AreaPower(on=True) | Power(on=True) | Wan(up=True):
                    earlier = range(where.homes.start, home)
                    nodes.tell(WAN, RejoinQueue(self._plan.count_in(_region(operation), earlier)))
            *outputs, (_, reply) = nodes.publish(topic, where.payload)
            outcome = _outcome(reply)
            if not outcome["ok"]:
                errors.append(f"home {home}: {outcome['error'].removeprefix(f'{where.op}: ')}")
            elif "profile" in outcome["result"] and self.state.progress:
                said = {key: outcome["result"][key] for key in ("profile", "warnings")}
                self.state.progress.understood = json.dumps(said)
            return outputs

        return self._visit(home, self.state.now, act) or next(iter(errors), None)

    def _count(self, home: int, topic: str, where: Route, total: census.Counts) -> str | None:
        """Add a home to a census. A copy is asked, so that nothing is written to the store."""
        self._catch_up(home)
        try:
            nodes = self.homes.copy(home)
            nodes.run_until(self.state.now)
            outcome = _outcome(nodes.publish(topic, where.payload)[-1][1])
        except (sqlite3.Error, OSError, StorageError):
            raise
        except Exception as error:
            return self._fault(home, error)
        if not outcome["ok"]:
            return f"home {home}: {outcome['error'].removeprefix('census: ')}"
        census.add(total, outcome["result"], home)
        return None

    def _catch_up(self, home: int) -> None:
        if (due := self._store.due(home)) is not None and due <= self.state.now:
            self._visit(home, self.state.now, lambda _: [])

    def _save_or_restore(self, home: int, operation: Snapshot | Restore | Reset) -> None:
        if isinstance(operation, Reset):
            self.homes.restore(home, None)
            return
        slot = list(self.state.snapshots).index(operation.name)
        if isinstance(operation, Restore):
            self.homes.restore(home, slot)
            return
        self._catch_up(home)
        self.homes.snapshot(home, slot)

    def _send_part(self, caller: Caller, topic: str, where: Route, done: Progress) -> None:
        rounds, shape = self.state.rounds, self._plan.shape
        rounds.sent += 1
        rounds.callers[rounds.sent] = caller
        digest = sha256(topic.encode() + where.payload + repr(where.homes).encode()).digest()[:16]
        who = (shape.shard, self._worker, shape.workers, self._plan.signature)
        outcome = (done.until, done.done - done.passed_over, done.error)
        part = Part(rounds.author, rounds.sent, digest, *who, *outcome, len(where.payload))
        part.understood, part.counted = done.understood, done.counted
        self.outputs.append((PARTS, codec.encode(part)))

    def _visit(
        self, home: int, until: int | None, act: Callable[[InMemoryHome], list[Output]]
    ) -> str | None:
        """Bring a home up to any time, and act on it. A fault is undone, and its text returned."""
        try:
            with self.homes.using(home) as nodes:
                nodes.conductor.for_fleet = for_fleet = list[Spread | SpreadResult]()
                outputs = ([] if until is None else nodes.run_until(until)) + act(nodes)
        except (sqlite3.Error, OSError, StorageError):
            raise
        except Exception as error:
            return self._fault(home, error)
        self._tell_front(home, nodes.take_for_front())
        self.outputs += labelled(home, outputs)
        if for_fleet:
            self.outputs += spreading.outputs(self._plan, home, for_fleet)
        return None

    def _tell_front(self, home: int | None, messages: list[ForFront]) -> None:
        if messages:
            self.state.said += 1
            said = front_link.Said(self._worker, self.state.said, home, messages)
            topic = front_link.front_topic(self._plan.shape.shard)
            self.outputs.append((topic, codec.encode(said)))

    def _fault(self, home: int | None, error: Exception) -> str:
        self._log.error("fault", home=home, exc_info=True)
        self.counts["faults"] += 1
        return f"a fault in smetsim{'' if home is None else f', in home {home}'}: {error!r}"


def _caller(topic: str) -> Caller:
    return Caller(topics.control(topics.levels(topic)[1], "reply"))


def _outcome(reply: bytes) -> dict[str, Any]:
    return dict(json.loads(reply) if reply[:1] == b"{" else codec.decode(reply, dict))


def _region(operation: Operation) -> str | None:
    """The WAN region to which a cut or a restoration of power keeps."""
    return operation.region if isinstance(operation, AreaPower) else None


def _for_a_moment(task: Callable[[], bool]) -> bool:
    stop, worked = time.monotonic() + _STEP_SECONDS, False
    while time.monotonic() < stop and task():
        worked = True
    return worked
