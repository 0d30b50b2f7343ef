"""A GSME's end of its mirror on the GPF (GBCS 10.2.2.2)."""

from msgspec import Struct

from smetsim_core.ids import DeviceType
from smetsim_core.kernel.gsme_frames import (
    SCHEME_B,
    BasicReport,
    ConfigureMirror,
    MirrorConfigured,
    MirrorReport,
    MirrorResponse,
    RequestMirror,
)
from smetsim_core.kernel.node import Signal
from smetsim_devices.gsme.valve import Valve
from smetsim_devices.meter import Meter, MeterState


class MirrorState(Struct):
    """`events` and `security_events` number the next log entries for the GPF."""

    manufacturer: str
    model: str
    configured: bool = False
    events: int = 0
    security_events: int = 0


class Mirror:
    def __init__(
        self, state: MirrorState, meter: Meter, meter_state: MeterState, valve: Valve
    ) -> None:
        self.configured = Signal()
        self._state = state
        self._meter = meter
        self._meter_state = meter_state
        self._valve = valve
        meter.context.on(MirrorResponse, self._configure)
        meter.context.on(MirrorConfigured, self._on_configured)

    @property
    def open(self) -> bool:
        """No metering data goes until the GPF is in the GSME's Device Log."""
        return self._state.configured and self._meter.partners.has(DeviceType.GPF)

    def request(self) -> None:
        self._state.configured = False
        self._meter.port.send(RequestMirror())

    def report_basic(self) -> None:
        self._meter.port.send(BasicReport(self._state.manufacturer, self._state.model))

    def report(self) -> None:
        if not self.open:
            return
        state, meter, logs = self._state, self._meter, self._meter.endpoint.logs
        report = MirrorReport(
            meter.clock.time,
            meter.clock.state.status,
            meter.register.read(meter.context.now),
            self._meter_state.mpxn,
            self._valve.status(),
            logs.events.since(state.events),
            logs.security.since(state.security_events),
        )
        if meter.port.send(report):
            state.events, state.security_events = logs.events.end, logs.security.end

    def _configure(self, _: MirrorResponse) -> None:
        self._meter.port.send(ConfigureMirror(SCHEME_B))

    def _on_configured(self, response: MirrorConfigured) -> None:
        self._state.configured = response.success
        self.configured.fire()
