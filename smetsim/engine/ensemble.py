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
        self, roster: Roster, start: int, states: dict[str, Struct], duis: DuisPolicy | None = None
    ) -> None:
        """Starts the nodes. What they say as they start is before the home's history begins."""
        self.conductor = Conductor(ConductorState(roster, start, Links()), duis)
        self.shelves: dict[str, dict[str, bytes]] = {node: {} for node in states}
        self.runners = {
            node: Runner(node, Image(codec.flatten(state)), Books(0, Links()), self.shelves[node])
            for node, state in states.items()
        }
        for node, runner in self.runners.items():
            self.conductor.absorb(node, runner.report())
        self._tell_all(Start())
        self._tell_all(Save(FIRST_START))
        self.conductor.state.snapshots[FIRST_START] = start
        self.conductor.state.events = 0
        self.conductor.outputs.clear()

    def publish(self, topic: str, payload: bytes) -> list[Output]:
        """Take one input, and return all that the home publishes because of it."""
        conductor = self.conductor
        conductor.begin(topic, payload)
        assert conductor.state.job
        self._run(conductor.state.job.until)
        conductor.finish()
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
