"""A worker's homes: all of them as images in its store, and the latest used alive in memory."""

import zlib
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.conductor import Output
from smetsim.engine.duis_policy import DuisPolicy
from smetsim.engine.ensemble import Ensemble
from smetsim.engine.runner import Image
from smetsim.fleet.plan import Plan
from smetsim.fleet.store import WorkerStore
from smetsim.home.provision import first_states
from smetsim.storage.database import StorageError

MAX_LIVE = 1_000

_LABELLED = ("/errors", "/service/inbox")


class _Stored(Struct):
    now: int
    events: int
    nodes: dict[str, Image]
    certificates: dict[str, bytes]


class Homes:
    def __init__(self, plan: Plan, store: WorkerStore, duis: DuisPolicy) -> None:
        self.live: OrderedDict[int, Ensemble] = OrderedDict()
        self.loads = 0
        self._plan = plan
        self._store = store
        self._duis = duis

    def make(self, home: int) -> None:
        plan = self._plan.blueprint(home)
        ensemble = Ensemble(plan.roster, plan.start, first_states(plan), resettable=False)
        known, current = plan.smki.keys.certificates, ensemble.conductor.certificates
        ensemble.conductor.certificates = {n: c for n, c in current.items() if known.get(n) != c}
        self._save(home, ensemble)

    @contextmanager
    def using(self, home: int) -> Iterator[Ensemble]:
        """Saves it afterwards. If the work raises, the home is as it was before."""
        ensemble = self.live.pop(home, None) or self._load(home)
        yield ensemble
        self._save(home, ensemble)
        self.live[home] = ensemble
        if len(self.live) > MAX_LIVE:
            self.live.popitem(last=False)

    def _save(self, home: int, ensemble: Ensemble) -> None:
        conductor = ensemble.conductor
        state = conductor.state
        stored = _Stored(state.now, state.events, ensemble.images(), conductor.certificates)
        self._store.save(home, zlib.compress(codec.encode(stored), 1), conductor.next_due)

    def _load(self, home: int) -> Ensemble:
        self.loads += 1
        try:
            stored = codec.decode(zlib.decompress(self._store.image(home)), _Stored)
            roster = self._plan.roster(home)
            ensemble = Ensemble.resumed(roster, stored.now, stored.nodes, self._duis)
        except (zlib.error, *codec.UNDECODABLE) as error:
            raise StorageError(f"the stored state of home {home} is damaged: {error}") from None
        ensemble.conductor.state.events = stored.events
        ensemble.conductor.certificates = stored.certificates
        return ensemble


def labelled(home: int, outputs: list[Output]) -> list[Output]:
    """Events and JSON for parties gain the home's number as their first field."""
    label = b'{"home": %d, ' % home
    return [
        (topic, label + body[1:] if "/events/" in topic or topic.endswith(_LABELLED) else body)
        for topic, body in outputs
    ]
