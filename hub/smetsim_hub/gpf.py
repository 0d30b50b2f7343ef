"""The Gas Proxy Function: it answers for a GSME that is asleep, from a mirror of its data."""

from smetsim_core.firmware.checks import Command
from smetsim_core.firmware.endpoint import Endpoint, Stamped
from smetsim_core.firmware.log_commands import serve_zigbee_logs
from smetsim_core.firmware.security import serve_security
from smetsim_core.firmware.time_source import Stamp
from smetsim_core.gbcs.alerts import Code
from smetsim_core.gbcs.forms.form import Empty, Failure
from smetsim_core.gbcs.use_cases import joins
from smetsim_core.gbcs.use_cases.meter_points import GCS46, Mpxn
from smetsim_core.gbcs.use_cases.registers import GCS13A, ConsumptionRegister
from smetsim_core.gbcs.use_cases.supply import GCS33, SupplyStatus
from smetsim_core.ids import Role
from smetsim_core.kernel.han_frames import Done, ReadRegister, Relay
from smetsim_core.kernel.node import Context
from smetsim_hub.mirror import Mirror


class Gpf:
    def __init__(self, endpoint: Endpoint, context: Context, mirror: Mirror) -> None:
        self._endpoint = endpoint
        self._mirror = mirror.state
        self._partners = serve_security(endpoint, context)
        self._partners.changed.connect(self._back_up_device_log)
        serve_zigbee_logs(endpoint, mirror.logs)
        endpoint.serve(GCS13A, self._read_register)
        endpoint.serve(GCS46, self._read_mprn)
        endpoint.serve(GCS33, self._read_supply)
        endpoint.serve(joins.GCS59, self._restore_device_log)

    def run_errand(self, relay: Relay) -> Done:
        name, reading = type(relay.errand).__name__, self._mirror.reading
        if not self._partners.admits(relay.device or "", relay.type):
            return Done(name, refusal="it is not joined")
        if not isinstance(relay.errand, ReadRegister) or reading is None:
            return Done(name, refusal="the GPF has no such data")
        return Done(name, reading.litres)

    def _read_register(self, _: Command[Empty]) -> Stamped[ConsumptionRegister] | Failure:
        reading = self._mirror.reading
        if reading is None:
            return Failure()
        taken = Stamp(reading.time, reading.status, from_gsme=True)
        return Stamped(ConsumptionRegister(reading.litres), taken)

    def _read_mprn(self, _: Command[Empty]) -> Mpxn | Failure:
        return Mpxn(self._mirror.reading.mprn) if self._mirror.reading else Failure()

    def _read_supply(self, _: Command[Empty]) -> SupplyStatus | Failure:
        return self._mirror.reading.supply if self._mirror.reading else Failure()

    def _restore_device_log(self, command: Command[joins.Partners]) -> joins.Restored:
        partners, before, outcomes = self._partners, len(self._partners.entries), []
        for partner in command.request.partners:
            status = partners.room_for(partner.device, partner.type, joins.Method.B)
            if status is joins.JoinStatus.SUCCESS:
                partners.entries[partner.device] = partner.type
            outcomes.append(joins.RestoredPartner(partner, status))
        if len(partners.entries) != before:
            self._back_up_device_log()
        return joins.Restored(tuple(outcomes))

    def _back_up_device_log(self) -> None:
        listed = joins.Partners(self._partners.listed())
        self._endpoint.record(Code.GPF_DEVICE_LOG_CHANGED)
        self._endpoint.alert(Code.GPF_DEVICE_LOG_CHANGED, Role.ACB, joins.GCS62, listed)
