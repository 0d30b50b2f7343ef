"""What a worker does with its inputs and its homes' timers, in steps that each commit whole."""

import json
import sqlite3
import time
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256
from pathlib import Path

from smetsim.engine import codec
from smetsim.engine.conductor import Output, refusal
from smetsim.engine.control import Caller
from smetsim.engine.duis_policy import DuisPolicy
from smetsim.engine.ensemble import Ensemble
from smetsim.engine.operations import Advance, AreaPower, Operation, Power, Scene, Wan
from smetsim.fleet.gathering import PARTS, GiveUp, Part
from smetsim.fleet.homes import Homes, labelled
from smetsim.fleet.plan import Plan
from smetsim.fleet.routing import Route, route
from smetsim.fleet.store import Progress, WorkerStore
from smetsim.logs import Log
from smetsim.storage.database import StorageError
from smetsim.storage.files import write_certificate
from smetsim_core import topics, utc
from smetsim_core.errors import InputError
from smetsim_core.kernel.frame import WAN
from smetsim_core.kernel.stimuli import RejoinQueue

_STEP_SECONDS = 0.05
_STRIDE = 7 * 86_400 * utc.SECOND
"""The most that one home runs at a time, so that a long advance leaves the worker responsive."""


class Work:
    def __init__(
        self, plan: Plan, worker: int, store: WorkerStore, duis: DuisPolicy, keys: Path
    ) -> None:
        self.state = store.state()
        self.share = plan.shape.share(worker)
        self.homes = Homes(plan, store, duis)
        self.outputs: list[Output] = []
        self.counts: Counter[str] = Counter()
        self._plan = plan
        self._worker = worker
        self._store = store
        self._keys = keys
        self._log = Log(f"worker{worker}")

    @property
    def made(self) -> bool:
        return self.state.made == len(self.share)

    def step(self, wall: int) -> bool:
        """Work for a moment and commit. `wall` is the time less any advance. False if idle."""
        state = self.state
        if state.progress is None:
            state.now = max(state.now, min(wall + state.ahead, utc.LAST))
        if not self.made:
            worked = _for_a_moment(self._make)
        else:
            worked = _for_a_moment(self._take_input)
            worked |= _for_a_moment(lambda: self._run_timers(state.now))
        if worked:
            self.commit()
        return worked

    def commit(self) -> None:
        outputs, self.outputs = self.outputs, []
        self.counts["outputs"] += len(outputs)
        self._store.commit(self.state, outputs)

    def _make(self) -> bool:
        if self.made:
            return False
        self.homes.make(self.share[self.state.made])
        self.state.made += 1
        return True

    def _run_timers(self, until: int) -> bool:
        if (first := self._store.first_due(until)) is None:
            return False
        home, due = first
        if self._visit(home, min(until, due + _STRIDE), lambda _: []):
            self._store.set_due(home, None)  # or the same fault would come round for ever
        return True

    def _take_input(self) -> bool:
        if not self._store.waiting:
            return False
        topic, payload = self._store.first_input()
        if topic == PARTS:
            with suppress(*codec.UNDECODABLE):
                heard: Part | GiveUp = codec.decode(payload, Part | GiveUp)  # type: ignore[arg-type]
                self.outputs += self.state.rounds.hear(heard, self._plan.shape)
        else:
            where = route(self._plan, topic, payload)
            if where.home is not None:
                self._for_one(where.home, topic, where)
            elif not self._for_all(topic, where):
                return True
            self.counts["inputs"] += 1
        self._store.finish_input()
        return True

    def _for_one(self, home: int, topic: str, where: Route) -> None:
        def act(ensemble: Ensemble) -> list[Output]:
            if where.op != "certificates":
                return ensemble.publish(topic, where.payload)
            caller = _caller(topic)
            with suppress(InputError):  # a single home has no such operation
                caller.read(where.payload)
            current = self._plan.certificates(home) | ensemble.conductor.certificates
            found = {name: der.hex() for name, der in current.items()}
            result = {"now": utc.iso(self.state.now), "certificates": found}
            return [(caller.topic, caller.reply(result, None))]

        if error := where.error or self._visit(home, self.state.now, act):
            answer, body = refusal(topic, where.payload, error)
            if answer.endswith("/errors"):
                code = "E19" if where.error else "fault"
                body = json.dumps(json.loads(body) | {"code": code}).encode()
            self.outputs.append((answer, body))

    def _for_all(self, topic: str, where: Route) -> bool:
        """One more piece of a fleet-wide request. True when this worker's part is done."""
        state, caller = self.state, _caller(topic)
        progress = state.progress = state.progress or Progress(state.now)
        ends = (bisect_left(self.share, end) for end in (where.homes.start, where.homes.stop))
        mine = self.share[slice(*ends)]
        try:
            operation = caller.read(where.payload)
            if isinstance(operation, Advance):
                scene = Scene(self._plan.first.roster, state.now, state.now, None, {})
                operation.apply(scene)
                progress.until = scene.until
        except InputError as error:
            progress.error = str(error)
        else:
            if progress.done < len(mine):
                error_there = self._in_range(mine[progress.done], topic, where, operation)
                progress.error = progress.error or error_there
                progress.done += 1
                return False
            if self._run_timers(progress.until):
                return False
        state.ahead += progress.until - state.now
        state.now, state.progress = progress.until, None
        self._send_part(caller, topic.encode() + where.payload, where.homes, progress)
        return True

    def _in_range(self, home: int, topic: str, where: Route, operation: Operation) -> str | None:
        """Hubs come back in the order of their homes, so each knows how many are ahead of it."""
        errors = []

        def act(ensemble: Ensemble) -> list[Output]:
            match operation:
                case AreaPower(on=True) | Power(on=True) | Wan(up=True):
                    ensemble.tell(WAN, RejoinQueue(home - where.homes.start))
            *outputs, (_, reply) = ensemble.publish(topic, where.payload)
            outcome = json.loads(reply) if reply[:1] == b"{" else codec.decode(reply, dict)
            if not outcome["ok"]:
                errors.append(f"home {home}: {outcome['error'].removeprefix(f'{where.op}: ')}")
            return outputs

        return self._visit(home, self.state.now, act) or next(iter(errors), None)

    def _send_part(self, caller: Caller, request: bytes, homes: range, done: Progress) -> None:
        rounds, shape = self.state.rounds, self._plan.shape
        rounds.sent += 1
        rounds.callers[rounds.sent] = caller
        digest = sha256(request + repr(homes).encode()).digest()[:16]
        who = (shape.shard, self._worker, shape.workers, self._plan.signature)
        part = Part(rounds.author, rounds.sent, digest, *who, done.until, done.done, done.error)
        self.outputs.append((PARTS, codec.encode(part)))

    def _visit(self, home: int, until: int, act: Callable[[Ensemble], list[Output]]) -> str | None:
        """Bring a home up to that time and act on it. A fault is undone, and its text returned."""
        try:
            with self.homes.using(home) as ensemble:
                before = dict(ensemble.conductor.certificates)
                outputs = ensemble.run_until(until) + act(ensemble)
                for name, der in ensemble.conductor.certificates.items() - before.items():
                    write_certificate(self._keys / f"{name}.pem", der)
        except (sqlite3.Error, OSError, StorageError):
            raise
        except Exception as error:
            self._log.error("fault", home=home, exc_info=True)
            self.counts["faults"] += 1
            return f"a fault in smetsim, in home {home}: {error!r}"
        self.outputs += labelled(home, outputs)
        return None


def _caller(topic: str) -> Caller:
    return Caller(topics.control(topics.levels(topic)[1], "reply"))


def _for_a_moment(piece: Callable[[], bool]) -> bool:
    stop, worked = time.monotonic() + _STEP_SECONDS, False
    while time.monotonic() < stop and piece():
        worked = True
    return worked
