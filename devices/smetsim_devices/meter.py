"""What the two meters have in common."""

from msgspec import Struct

from smetsim_core.firmware.endpoint import Endpoint, EndpointState
from smetsim_core.kernel.han_frames import Tunnelled
from smetsim_core.kernel.node import Context, Node
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.han_port import HanPort, PortState
from smetsim_devices.register import Register
from smetsim_devices.time_keeper import TimeKeeper, TimeState


class MeterState(Struct, kw_only=True):
    port: PortState
    endpoint: EndpointState
    time: TimeState
    register: Register


class Meter(Node):
    def __init__(self, state: MeterState, context: Context) -> None:
        self.context = context
        self.port = HanPort(state.port, context, state.endpoint.identity.type)
        self.endpoint = Endpoint(
            state.endpoint, context, lambda: state.time.stamp(context.now), self.port.tunnel
        )
        self.keeper = TimeKeeper(state.time, context, self.port, self.endpoint)
        self.register = state.register
        self.port.powered_on.connect(lambda: state.register.set_flowing(context.now, flowing=True))
        self.port.powered_off.connect(
            lambda: state.register.set_flowing(context.now, flowing=False)
        )
        context.on(Tunnelled, lambda frame: self.endpoint.receive(frame.message))
        context.on(Inspect, lambda _: self.endpoint.facts())
