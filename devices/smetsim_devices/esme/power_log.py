"""The Power Event Log. Its alerts go to the network operator."""

from typing import Any

from smetsim_core import utc
from smetsim_core.firmware import logs
from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.use_cases.voltage import ECS35E
from smetsim_core.ids import Role
from smetsim_core.kernel.gsme_frames import LogRow
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.meter import Meter


class PowerLog:
    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._rows = rows = meter.context.ring("esme/power", LogRow, logs.CAPACITY)
        meter.endpoint.serve(ECS35E, lambda command: logs.read(rows, command.request))
        meter.context.on(Inspect, lambda _: {"power_event_log": logs.describe(rows)})

    def record(self, code: int) -> None:
        if self._meter.endpoint.behaviours.does("log", code):
            self._rows.append(LogRow(self._meter.clock.time // utc.SECOND, int(code), bytes(4)))

    def raise_event(self, code: int, case: AlertCase | None = None, detail: Any = None) -> None:
        self.record(code)
        self._meter.endpoint.alert(code, Role.NETWORK_OPERATOR, case, detail)
