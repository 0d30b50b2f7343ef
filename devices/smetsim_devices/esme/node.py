"""The ESME as a node."""

from collections.abc import Callable

from smetsim_core.firmware.checks import Command
from smetsim_core.firmware.log_commands import clear_event_log, serve_dlms_logs
from smetsim_core.gbcs.forms.form import Empty, Failure
from smetsim_core.gbcs.use_cases import supply
from smetsim_core.gbcs.use_cases.logs import ECS15A, ECS35A, ECS35B
from smetsim_core.gbcs.use_cases.meter_points import ECS39A, ECS39B, ECS40, MPAN_SIZE, Mpans, Mpxn
from smetsim_core.gbcs.use_cases.registers import ECS17B, ImportRegisters
from smetsim_core.kernel.han_frames import Done, ReadRegister, Relay
from smetsim_core.kernel.node import Context
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.errands import NOT_JOINED, done, refuse
from smetsim_devices.esme.auxiliary.bank import Bank, BankState
from smetsim_devices.esme.auxiliary.commands import AuxiliaryCommands
from smetsim_devices.esme.joining import Initiator, JoiningState
from smetsim_devices.esme.mains import Mains, MainsState
from smetsim_devices.esme.outages import Interruption, Outages
from smetsim_devices.esme.power_log import PowerLog
from smetsim_devices.esme.voltage import VoltageQuality, VoltageState
from smetsim_devices.meter import Meter, MeterState

_REGISTER_SIZE = 2**32


class EsmeState(MeterState, kw_only=True):
    mains: MainsState
    voltage: VoltageState
    interruptions: list[Interruption]
    auxiliary: BankState
    joining: JoiningState
    export_mpan: str = ""


class Esme(Meter):
    State = EsmeState

    def __init__(self, state: EsmeState, context: Context) -> None:
        super().__init__(state, context)
        self._state = state
        serve_dlms_logs(self.endpoint, ECS35A, ECS35B)
        self.endpoint.serve(ECS15A, lambda _: clear_event_log(self.endpoint))
        self.endpoint.serve(ECS17B, lambda _: self._import_registers())
        self.endpoint.serve(ECS39A, self._set_mpan)
        self.endpoint.serve(ECS39B, self._set_export_mpan)
        self.endpoint.serve(ECS40, lambda _: Mpans(state.mpxn, state.export_mpan))
        self.errands.serve(ReadRegister, self._on_read)
        Initiator(state.joining, self)
        mains, power_log = Mains(state.mains, context, self.port), PowerLog(self)
        VoltageQuality(state.voltage, self, mains, power_log)
        Outages(state.interruptions, self, mains, power_log)
        AuxiliaryCommands(Bank(state.auxiliary, self), self)
        self._serve_supply()
        context.on(Inspect, lambda _: {"import_wh": self._import_registers().active_wh})

    def _serve_supply(self) -> None:
        serve, switch = self.endpoint.serve, self.supply
        serve(supply.ECS42, lambda _: _done(switch.enable))
        serve(supply.ECS43, lambda _: _done(switch.lock))
        serve(supply.ECS44, lambda _: _done(switch.arm))
        serve(supply.ECS45, lambda _: supply.SupplyStatus(switch.state.state))
        serve(supply.ECS81, self._set_tamper_state)

    def _set_tamper_state(self, command: Command[supply.TamperState]) -> Empty:
        self.supply.state.tamper_locks = command.request.locks
        return Empty()

    def _set_mpan(self, command: Command[Mpxn]) -> Empty | Failure:
        """A second MPAN is for a twin-element meter."""
        if len(command.request.mpxn.encode()) > MPAN_SIZE:
            return Failure()
        self._state.mpxn = command.request.mpxn
        return Empty()

    def _set_export_mpan(self, command: Command[Mpxn]) -> Empty:
        self._state.export_mpan = command.request.mpxn
        return Empty()

    def _on_read(self, relay: Relay, errand: ReadRegister) -> Done:
        if not self.partners.admits(relay.device or "", relay.type):
            return refuse(errand, NOT_JOINED)
        return done(errand, self._import_registers().active_wh)

    def _import_registers(self) -> ImportRegisters:
        """The load is resistive, so it draws no reactive energy."""
        return ImportRegisters(self.register.read(self.context.now) % _REGISTER_SIZE, 0)


def _done(action: Callable[[], None]) -> Empty:
    action()
    return Empty()
