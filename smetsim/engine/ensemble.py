"""A conductor and all of its nodes, joined in memory."""

from msgspec import Struct

from smetsim.engine import codec
from smetsim.engine.conductor import Conductor, ConductorState, Output
from smetsim.engine.duis_policy import DuisPolicy
from smetsim.engine.links import Links
from smetsim.engine.operations import FIRST_START
from smetsim.engine.runner import Books, Image, Runner
from smetsim.home.roster import Roster
from smetsim_core.kernel.stimuli import Save, Start, Stimulus


class Ensemble:
    def __init__(
        self,
        roster: Roster,
        start: int,
        states: dict[str, Struct],
        duis: DuisPolicy | None = None,
        *,
        resettable: bool = True,
    ) -> None:
        """Starts the nodes. What they say as they start is before the home's history begins."""
        self._load(roster, start, {n: Image(codec.flatten(s)) for n, s in states.items()}, duis)
        self._tell_all(Start())
        if resettable:
            self._tell_all(Save(FIRST_START))
            self.conductor.state.snapshots[FIRST_START] = start
        self.conductor.state.events = 0
        self.conductor.outputs.clear()

    @classmethod
    def resumed(
        cls, roster: Roster, now: int, images: dict[str, Image], duis: DuisPolicy | None = None
    ) -> "Ensemble":
        """From the `images` of a home at rest. It has no snapshots."""
        ensemble = cls.__new__(cls)
        ensemble._load(roster, now, images, duis)
        return ensemble

    def images(self) -> dict[str, Image]:
        return {node: runner.image() for node, runner in self.runners.items()}

    def tell(self, node: str, stimulus: Stimulus) -> None:
        """The node has it when the home next runs."""
        self.conductor.state.links.send(node, stimulus)

    def publish(self, topic: str, payload: bytes) -> list[Output]:
        """Take one input, and return all that the home publishes because of it."""
        conductor = self.conductor
        conductor.begin(topic, payload)
        assert conductor.state.job
        self._run(conductor.state.job.until)
        conductor.finish()
        return self._outputs()

    def run_until(self, until: int) -> list[Output]:
        """Run the timers due up to that time, and return all that the home publishes."""
        self._run(until)
        return self._outputs()

    def _load(
        self, roster: Roster, now: int, images: dict[str, Image], duis: DuisPolicy | None
    ) -> None:
        self.conductor = Conductor(ConductorState(roster, now, Links()), duis)
        self.shelves: dict[str, dict[str, bytes]] = {node: {} for node in images}
        self.runners = {
            node: Runner(node, image, Books(0, Links()), self.shelves[node])
            for node, image in images.items()
        }
        for node, runner in self.runners.items():
            self.conductor.absorb(node, runner.report())

    def _outputs(self) -> list[Output]:
        conductor = self.conductor
        conductor.http_outputs.clear()
        outputs, conductor.outputs = conductor.outputs, []
        return outputs

    def _tell_all(self, stimulus: Stimulus) -> None:
        for node in self.runners:
            self.conductor.state.links.send(node, stimulus)
        self._run(self.conductor.state.now)

    def _run(self, until: int) -> None:
        while step := self.conductor.next_turn(until):
            node, turn = step
            runner = self.runners[node]
            for peer in runner.take(turn):
                self.runners[peer].arrive(node, runner.books.links.batch(peer))
            self.conductor.absorb(node, runner.report())
