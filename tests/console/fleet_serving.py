"""The console's server on a fleet of one worker in this process."""

from contextlib import asynccontextmanager

from smetsim.console.fleet.watching import WatchedFleet
from smetsim.console.server import ConsoleServer
from smetsim.hosts.fleet import spreading
from smetsim.transport.http import serving
from smetsim.transport.listening import LOOPBACK, listen
from tests.console.serving import TOKEN, LocalConnection
from tests.support.fleets import OneWorker

NEW = "00030000"
HOME = f"""wan.regions = ["north", "south"]
dcc.certified_products = [
    {{type = "esme", firmware = "{NEW}"}},
    {{type = "gsme", firmware = "{NEW}"}},
    {{type = "ppmid", firmware = "{NEW}"}},
    {{type = "chf", firmware = "{NEW}"}},
]"""


class LocalFleet(OneWorker):
    """It gives all that it publishes to its receivers, as a LocalHome does."""

    def __init__(self, path, count):
        (path / "home.toml").write_text(HOME)
        super().__init__(path / "state", count, path / "home.toml")
        self._receivers = []

    @property
    def connections(self):
        return len(self._receivers)

    def publish(self, topic, payload, between_steps=lambda: None):
        outputs = super().publish(topic, payload, between_steps)
        for output in outputs:
            if output[0] == spreading.TOPIC:
                self.publish(*output)
            else:
                for receive in list(self._receivers):
                    receive(*output)
        return outputs

    def facts(self, device, fact):
        """That fact in each home."""
        homes = range(self.plan.shape.homes)
        return [self.control(op="inspect", device=device, home=k)["result"][fact] for k in homes]


@asynccontextmanager
async def served_fleet(path, count):
    """Gives its URL, and the fleet."""
    fleet = LocalFleet(path, count)
    own = LocalConnection(fleet, lambda m: "/party/" in m.topic or watched.hear(m))
    watched = WatchedFleet(
        fleet.folder, own.send, lambda to, _: LocalConnection(fleet, to), manual=True
    )
    await own.open([])
    with listen(LOOPBACK, 0, "port") as listener:
        async with serving(ConsoleServer(TOKEN, watched.home, watched).handle, listener):
            yield f"http://{LOOPBACK}:{listener.getsockname()[1]}/{TOKEN}/", fleet
