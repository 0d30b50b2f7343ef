"""The ESME as a node."""

from smetsim_core.documents import plain
from smetsim_core.firmware.log_commands import clear_event_log, serve_dlms_logs
from smetsim_core.gbcs.use_cases.logs import ECS15A, ECS35A, ECS35B
from smetsim_core.gbcs.use_cases.registers import ECS17B, ImportRegisters
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.esme.auxiliary import Controller
from smetsim_devices.meter import Meter, MeterState

_REGISTER_SIZE = 2**32


class EsmeState(MeterState, kw_only=True):
    auxiliary: list[Controller]


class Esme(Meter):
    State = EsmeState

    def __init__(self, state: EsmeState, context: Context) -> None:
        super().__init__(state, context)
        self._state = state
        serve_dlms_logs(self.endpoint, ECS35A, ECS35B)
        self.endpoint.serve(ECS15A, lambda _: clear_event_log(self.endpoint))
        self.endpoint.serve(ECS17B, lambda _: self._import_registers())
        context.on(Inspect, self._facts)

    def _import_registers(self) -> ImportRegisters:
        """The load is resistive, so it draws no reactive energy."""
        return ImportRegisters(self.register.read(self.context.now) % _REGISTER_SIZE, 0)

    def _facts(self, _: Inspect) -> Facts:
        return {
            "import_wh": self._import_registers().active_wh,
            "auxiliary": {str(n): plain(c) for n, c in enumerate(self._state.auxiliary, 1)},
        }
