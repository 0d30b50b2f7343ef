"""The GSME as a node. It sleeps, and hears the hub only when it turns its radio on."""

from smetsim_core import utc
from smetsim_core.errors import InputError
from smetsim_core.firmware.log_commands import serve_zigbee_logs
from smetsim_core.gbcs.use_cases.registers import GCS13A, ConsumptionRegister
from smetsim_core.kernel.han_frames import Awake, MirrorReport, Tunnelled
from smetsim_core.kernel.node import Context, Facts
from smetsim_core.kernel.stimuli import Inspect, Start, Wake
from smetsim_devices.meter import Meter, MeterState

WAKE_PERIOD = 30 * utc.MINUTE


class GsmeState(MeterState, kw_only=True):
    """`events_mirrored` and `security_mirrored` number the next log entries for the GPF."""

    just_powered_on: bool = False
    events_mirrored: int = 0
    security_mirrored: int = 0


class Gsme(Meter):
    State = GsmeState

    def __init__(self, state: GsmeState, context: Context) -> None:
        super().__init__(state, context)
        self._state = state
        self._wake_timer = context.timer("wake", self._on_wake_timer)
        serve_zigbee_logs(self.endpoint)
        self.endpoint.serve(GCS13A, lambda _: ConsumptionRegister(self.register.read(context.now)))
        self.port.powered_on.connect(self._on_power_on)
        self.port.powered_off.connect(self._wake_timer.cancel)
        self.port.joined.connect(self._on_joined)
        self.keeper.settled.connect(self._report)
        context.on(Tunnelled, lambda _: self._report())
        context.on(Start, self._on_start)
        context.on(Wake, self._on_wake)
        context.on(Inspect, self._facts)

    def _on_start(self, _: Start) -> None:
        if self.port.state.powered:
            self._sleep()
            self._report()

    def _on_power_on(self) -> None:
        self._state.just_powered_on = True
        self._sleep()
        self.keeper.align(WAKE_PERIOD)

    def _on_joined(self) -> None:
        """A link that comes back while the meter sleeps goes unnoticed until it wakes."""
        if self._state.just_powered_on:
            self._state.just_powered_on = False
            self._turn_radio_on()

    def _on_wake_timer(self) -> None:
        self._sleep()
        self._turn_radio_on()

    def _on_wake(self, _: Wake) -> None:
        if not self.port.state.powered:
            raise InputError("it has no power")
        self._turn_radio_on()

    def _sleep(self) -> None:
        self._wake_timer.set(self.context.now + WAKE_PERIOD)

    def _turn_radio_on(self) -> None:
        self._report()
        self.port.send(Awake())

    def _report(self) -> None:
        state, logs = self._state, self.endpoint.logs
        report = MirrorReport(
            self.keeper.time,
            state.time.status,
            self.register.read(self.context.now),
            logs.events.since(state.events_mirrored),
            logs.security.since(state.security_mirrored),
        )
        if self.port.send(report):
            state.events_mirrored, state.security_mirrored = logs.events.end, logs.security.end

    def _facts(self, _: Inspect) -> Facts:
        due = self._wake_timer.due
        return {
            "consumption_litres": self.register.read(self.context.now),
            "next_wake": None if due is None else utc.iso(due),
        }
