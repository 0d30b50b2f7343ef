"""The Communications Hub as a node."""

from msgspec import Struct

from smetsim_core.errors import InputError
from smetsim_core.firmware.endpoint import Endpoint, EndpointState
from smetsim_core.firmware.log_commands import serve_dlms_logs
from smetsim_core.gbcs.use_cases.logs import ECS35C, ECS35D
from smetsim_core.kernel.node import Context, Facts, Node
from smetsim_core.kernel.stimuli import HanLink, Inspect, Power, Skew, Start
from smetsim_core.kernel.wan_frames import Downlink, Uplink
from smetsim_hub.gpf import Gpf, GpfState
from smetsim_hub.network import Network, NetworkState
from smetsim_hub.time_service import TimeService, TimeServiceState
from smetsim_hub.wan_port import WanPort, WanPortState


class HubState(Struct):
    chf: EndpointState
    gpf: GpfState
    wan: WanPortState
    time: TimeServiceState
    network: NetworkState
    powered: bool = True
    radio_up: bool = True


class Hub(Node):
    State = HubState

    def __init__(self, state: HubState, context: Context) -> None:
        self._state = state
        self._context = context
        context.on(Skew, self._need_power)
        self._wan = wan = WanPort(state.wan, context)
        self._time = time = TimeService(state.time, context, wan)
        self._network = Network(state.network, context, wan, time)
        self._gpf = Gpf(state.gpf, context, wan, time, self._network)
        self._chf = Endpoint(state.chf, context, time.stamp, lambda m: wan.send(Uplink(m)))
        serve_dlms_logs(self._chf, ECS35C, ECS35D)
        context.on(Start, self._on_start)
        context.on(Downlink, self._on_downlink)
        context.on(Power, self._on_power)
        context.on(HanLink, self._on_han_link)
        context.on(Inspect, self._facts)

    def _on_start(self, _: Start) -> None:
        if self._state.powered and not self._state.wan.joined:
            self._wan.join()

    def _on_downlink(self, command: Downlink) -> None:
        for endpoint in (self._chf, self._gpf.endpoint):
            if command.target == endpoint.identity.id:
                endpoint.receive(command.message)
                return
        self._network.forward(command)

    def _on_power(self, power: Power) -> None:
        if power.on == self._state.powered:
            return
        self._state.powered = power.on
        self._context.trace("power", device=self._chf.identity.id, on=power.on)
        self._run_network()
        if power.on:
            self._wan.join()
        else:
            self._wan.leave()
        self._time.restart()

    def _on_han_link(self, link: HanLink) -> None:
        self._state.radio_up = link.up
        self._run_network()

    def _run_network(self) -> None:
        self._network.set_running(running=self._state.powered and self._state.radio_up)

    def _need_power(self, _: Skew) -> None:
        if not self._state.powered:
            raise InputError("its Clock has no power")

    def _facts(self, request: Inspect) -> Facts:
        identity = self._chf.identity
        if request.device == identity.id:
            own = {**self._chf.facts(), **self._network.facts()}
        else:
            identity, own = self._gpf.endpoint.identity, self._gpf.facts()
        return {
            "id": identity.id,
            "type": identity.type.name,
            "install_code": None,
            "powered": self._state.powered,
            "wan_joined": self._state.wan.joined,
            **self._time.facts(),
            **own,
        }
