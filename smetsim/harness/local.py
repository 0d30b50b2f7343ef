"""A whole home in the caller's process."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from smetsim.engine.duis_policy import DuisPolicy
from smetsim.engine.for_front import AboutPosts
from smetsim.engine.in_memory import InMemoryHome
from smetsim.harness.harness import Harness
from smetsim.harness.keys import follow_new_keys
from smetsim.home.blueprint import draw_up
from smetsim.home.tables import HomeConfig
from smetsim.real_time import real_classes
from smetsim_core import utc
from smetsim_core.durations import Duration

_NO_POSTS = "a home in the caller's process posts nothing to URLs: start one with `smetsim up`"


class LocalHome:
    """A whole home in your own process, with a manual clock and no broker, file or HTTP.

    It runs the same nodes as `smetsim up`, but posts nothing to parties' URLs. Call `harness` to
    use it.

    `home` is a home file's path or a HomeConfig, and the default home if left out. `start` is its
    first virtual time, which is now by default, and `history` is how long it has lived by then,
    such as "400d". `stage` is "commissioned", "installed" or "boxed". `keys` is a folder of your
    own keys, and `seed` decides all other keys and chances. `duis_signatures` and `duis_schema` are
    as for `smetsim up`. With `every_wake`, no quiet wake of the gas meter is passed over. A bad
    argument raises InputError.
    """

    @real_classes()
    def __init__(
        self,
        home: HomeConfig | str | Path | None = None,
        *,
        start: datetime | str | None = None,
        stage: str = "commissioned",
        keys: str | Path | None = None,
        seed: int = 0,
        duis_signatures: str = "required",
        duis_schema: str | Path | None = None,
        history: Duration | None = None,
        every_wake: bool = False,
    ) -> None:
        duis = DuisPolicy.chosen(duis_signatures, duis_schema)
        self._plan = draw_up(home, start=start, stage=stage, keys=keys, seed=seed, history=history)
        self._roster = self._plan.roster
        self._first = InMemoryHome.started(self._plan, duis, every_wake=every_wake)
        self._start()

    def fresh(self) -> "LocalHome":
        """Return another home, as this one was at its start. Neither can affect the other."""
        twin = copy(self)
        twin._start()
        return twin

    def publish(self, topic: str, payload: bytes) -> list[tuple[str, bytes]]:
        """Do what an MQTT message would, and return the topics and payloads that result."""
        outputs = self._nodes.publish(topic, payload)
        outputs += [
            (said.caller.topic, said.caller.reply({}, _NO_POSTS))
            for said in self._nodes.take_for_front()
            if isinstance(said, AboutPosts)
        ]
        while self._nodes.conductor.new_keys:
            news = self._nodes.conductor.new_keys.pop(0)
            follow_new_keys(self._keys, self._plan.smki.keys, news.present)
        self._keys.certificates |= self._nodes.conductor.certificates
        for output in outputs:
            for receive in self._receivers:
                receive(*output)
        return outputs

    def harness(self) -> Harness:
        """Return a new harness on this home. It keeps the home's events from now on."""
        harness = Harness(
            self.publish, self._keys, self._roster, client=f"local{len(self._receivers)}"
        )
        self._receivers.append(harness.receive)
        return harness

    def __repr__(self) -> str:
        now = utc.iso(self._nodes.conductor.state.now)
        return f"<LocalHome at {now} with {', '.join(self._roster.devices)}>"

    def _start(self) -> None:
        keys = self._plan.smki.keys
        self._keys = replace(keys, certificates=dict(keys.certificates))
        self._nodes = self._first.twin()
        self._receivers: list[Callable[[str, bytes], None]] = []
