"""The GSME as a node."""

from smetsim_core.firmware.checks import Command
from smetsim_core.firmware.log_commands import serve_zigbee_logs
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_cases.meter_points import GCS41, GCS46, Mpxn, SetMprn
from smetsim_core.gbcs.use_cases.registers import GCS13A, ConsumptionRegister
from smetsim_core.kernel.han_frames import Tunnelled
from smetsim_core.kernel.node import Context
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.gsme.mirror import Mirror, MirrorState
from smetsim_devices.gsme.radio import Radio, RadioState
from smetsim_devices.gsme.valve import Valve, ValveState
from smetsim_devices.meter import Meter, MeterState


class GsmeState(MeterState, kw_only=True):
    radio: RadioState
    mirror: MirrorState
    valve: ValveState


class Gsme(Meter):
    State = GsmeState

    def __init__(self, state: GsmeState, context: Context) -> None:
        super().__init__(state, context)
        self._state = state
        mirror = Mirror(state.mirror, self, state, Valve(state.valve, self))
        Radio(state.radio, self, mirror)
        serve_zigbee_logs(self.endpoint)
        self.endpoint.serve(GCS13A, lambda _: ConsumptionRegister(self.register.read(context.now)))
        self.endpoint.serve(GCS41, self._set_mprn)
        self.endpoint.serve(GCS46, lambda _: Mpxn(state.mpxn))
        self.supply.changed.connect(mirror.report)
        self.keeper.settled.connect(mirror.report)
        context.on(Tunnelled, lambda _: mirror.report())
        context.on(Inspect, lambda _: {"consumption_litres": self.register.read(context.now)})

    def _set_mprn(self, command: Command[SetMprn]) -> Empty:
        self._state.mpxn = command.request.mpxn
        return Empty()
