"""A worker's homes: all of them in its store, and the latest used alive in memory."""

from collections import OrderedDict, deque
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from pathlib import Path

from smetsim.engine.conductor import Output
from smetsim.engine.duis_policy import DuisPolicy
from smetsim.engine.in_memory import InMemoryHome
from smetsim.hosts.fleet import images
from smetsim.hosts.fleet.plan import Plan
from smetsim.hosts.fleet.store import WorkerStore, reading
from smetsim.storage.files import write_certificate

MAX_LIVE = 1_000

_LABELLED = ("/errors", "/service/inbox")


class Homes:
    def __init__(
        self, plan: Plan, store: WorkerStore, duis: DuisPolicy, keys: Path, *, every_wake: bool
    ) -> None:
        self.live: OrderedDict[int, images.StoredHome] = OrderedDict()
        self.loads = 0
        self._plan = plan
        self._store = store
        self._duis = duis
        self._keys = keys
        self._every_wake = every_wake

    def make(self, home: int, events: int = 0) -> Generator[None, None, InMemoryHome]:
        """Make and store a home. It yields, with nothing stored, between strides of a history."""
        plan = self._plan.blueprint(home)
        nodes = InMemoryHome(plan.roster, plan.installed, every_wake=self._every_wake)
        yield from nodes.start(plan)
        conductor, known = nodes.conductor, plan.smki.keys.certificates
        conductor.state.events = events
        conductor.certificates = {
            name: der for name, der in conductor.certificates.items() if known.get(name) != der
        }
        self._store.forget(home)
        self._store.keep(home, images.StoredHome(nodes, self._store.parts(home)).write(unused=True))
        self._store.set_due(home, conductor.next_due)
        return nodes

    @contextmanager
    def using(self, home: int) -> Iterator[InMemoryHome]:
        """Saves it afterwards. If the work raises, the home is as it was before."""
        was_live = home in self.live
        stored = self.live.pop(home) if was_live else self._load(home)
        conductor = stored.nodes.conductor
        certificates, due = dict(conductor.certificates), conductor.next_due
        yield stored.nodes
        self._write_certificates(home, certificates, conductor.certificates)
        self._store.keep(home, stored.write())
        if (next_due := conductor.next_due) != due or not was_live:
            self._store.set_due(home, next_due)
        self.live[home] = stored
        if len(self.live) > MAX_LIVE:
            self.live.popitem(last=False)

    def copy(self, home: int) -> InMemoryHome:
        """A home to read and then drop. Nothing that is done to it is kept."""
        return self._load(home).nodes

    def snapshot(self, home: int, slot: int) -> None:
        self._store.copy(home, None, slot)

    def restore(self, home: int, slot: int | None) -> None:
        """From a snapshot, or with no slot as it was made. Its events' numbers go on rising."""
        with reading(home):
            present = images.summary(self._store.image(home))
        if slot is None and present.unused:
            return
        self.live.pop(home, None)
        if slot is None:
            deque(self.make(home, present.events), maxlen=0)
        else:
            self._store.copy(home, slot, None)
        stored = self._load(home)
        conductor = stored.nodes.conductor
        if slot is not None:
            conductor.state.events = present.events
            self._store.keep(home, stored.write())
            self._store.set_due(home, conductor.next_due)
        self._write_certificates(home, present.certificates, conductor.certificates)

    def _load(self, home: int) -> images.StoredHome:
        self.loads += 1
        with reading(home):
            rows = self._store.image(home), self._store.parts(home)
            stored = images.StoredHome.read(*rows, self._plan.roster(home), self._duis)
        stored.nodes.conductor.every_wake = self._every_wake
        return stored

    def _write_certificates(self, home: int, old: dict[str, bytes], new: dict[str, bytes]) -> None:
        if old == new:
            return
        if undone := old.keys() - new.keys():
            first = self._plan.certificates(home)
            new = new | {name: first[name] for name in undone & first.keys()}
        for name, der in new.items() - old.items():
            write_certificate(self._keys / f"{name}.pem", der)


def labelled(home: int, outputs: list[Output]) -> list[Output]:
    """Events and JSON for parties gain the home's number as their first field."""
    label = b'{"home": %d, ' % home
    return [
        (topic, label + body[1:] if "/events/" in topic or topic.endswith(_LABELLED) else body)
        for topic, body in outputs
    ]
