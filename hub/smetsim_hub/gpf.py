"""The Gas Proxy Function: it answers for a GSME that is asleep, from a mirror of its data."""

from msgspec import Struct

from smetsim_core import utc
from smetsim_core.firmware.checks import Command
from smetsim_core.firmware.endpoint import Endpoint, EndpointState, Stamp, Stamped
from smetsim_core.firmware.log_commands import serve_zigbee_logs
from smetsim_core.firmware.logs import Logs
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.gbcs.forms.form import Empty, Failure
from smetsim_core.gbcs.use_cases.registers import GCS13A, ConsumptionRegister
from smetsim_core.kernel.han_frames import MirrorReport
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.wan_frames import Uplink
from smetsim_hub.network import Network
from smetsim_hub.time_service import TimeService
from smetsim_hub.wan_port import WanPort


class Reading(Struct):
    time: int
    status: TimeStatus
    litres: int


class GpfState(Struct):
    endpoint: EndpointState
    reading: Reading | None = None


class Gpf:
    def __init__(
        self, state: GpfState, context: Context, wan: WanPort, time: TimeService, network: Network
    ) -> None:
        self.endpoint = Endpoint(state.endpoint, context, time.stamp, lambda m: wan.send(Uplink(m)))
        self._state = state
        self._network = network
        self._proxy_logs = Logs(context, "gsme_proxy")
        serve_zigbee_logs(self.endpoint, self._proxy_logs)
        self.endpoint.serve(GCS13A, self._read_register)
        context.on(MirrorReport, self._on_report)

    def facts(self) -> Facts:
        reading = self._state.reading
        mirror = reading and {
            "time": utc.iso(reading.time),
            "time_status": reading.status.value,
            "consumption_litres": reading.litres,
        }
        return {**self.endpoint.facts(), "mirror": mirror}

    def _on_report(self, report: MirrorReport) -> None:
        if not self._network.sender():
            return
        self._state.reading = Reading(report.time, report.status, report.litres)
        for row in report.events:
            self._proxy_logs.events.append(row)
        for row in report.security_events:
            self._proxy_logs.security.append(row)

    def _read_register(self, _: Command[Empty]) -> Stamped[ConsumptionRegister] | Failure:
        reading = self._state.reading
        if reading is None:
            return Failure()
        taken = Stamp(reading.time, reading.status, from_gsme=True)
        return Stamped(ConsumptionRegister(reading.litres), taken)
