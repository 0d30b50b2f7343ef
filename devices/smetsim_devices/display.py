"""The screen of an IHD or a PPMID: Local Time, and what the meters tell it over the SMHAN.

A real display polls. This one asks whenever it is looked at, which shows the same.
"""

from collections.abc import Callable
from functools import partial

from msgspec import Struct, field

from smetsim_core.documents import plain
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.han_frames import (
    AnyHanMessage,
    Done,
    InspectDisplayData,
    ReadDisplayData,
    Relay,
)
from smetsim_core.kernel.meter_views import DisplayData
from smetsim_core.kernel.node import Facts
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.clockless import Clockless

FUELS = {DeviceType.ESME: "electricity", DeviceType.GPF: "gas"}


class DisplayState(Struct):
    """`notice` is why the last request had no result, or that it still waits for one.

    `meters` has each ESME's answer by its ID. `main` is the ID and MPAN of the ESME that it shows
    as electricity: the home's first, or one that has since taken that MPAN.
    """

    fuels: dict[str, DisplayData] = field(default_factory=dict, name="faces")
    notice: str | None = None
    meters: dict[str, DisplayData] = {}
    inspected_at: int = -1
    main: tuple[str, str | None] | None = None

    def forget(self) -> None:
        self.fuels, self.meters = {}, {}


class Display:
    def __init__(self, state: DisplayState, device: Clockless) -> None:
        self._state = state
        self._device = device
        self.on_reading: Callable[[Relay, DisplayData, bool], None] | None = None
        """It is given each reading, and whether that is the main one for its fuel."""
        for kind, fuel in FUELS.items():
            device.port.button(f"read_{fuel}", partial(self.ask, kind, ReadDisplayData()))
        device.han_requests.on_answer(ReadDisplayData, self.show)
        device.han_requests.on_answer(InspectDisplayData, self._on_display_data)
        device.context.on(Inspect, self._on_inspect)

    def ask(self, kind: DeviceType, message: AnyHanMessage, meter: str | None = None) -> None:
        sent = self._device.han_requests.ask(meter, kind, message)
        self._state.notice = "waiting" if sent else "it is not on the SMHAN"

    def show(self, _: Relay, answer: Done) -> None:
        self._state.notice = answer.refusal

    def _on_inspect(self, request: Inspect) -> Facts:
        if request.brief:
            return {}
        self._state.forget()
        self._state.inspected_at = self._device.context.now
        for kind in FUELS:
            self._device.han_requests.ask(None, kind, InspectDisplayData())
        return self._facts()

    def _on_display_data(self, relay: Relay, answer: Done) -> None:
        if not answer.display:
            return
        state, fuel = self._state, FUELS[relay.type]
        is_main = True
        if relay.device:
            state.meters[relay.device] = answer.display
            device, mpan = state.main or (relay.device, None)
            is_main = relay.device == device or (bool(mpan) and answer.display.mpan == mpan)
            state.main = (relay.device, answer.display.mpan) if is_main else state.main
        if is_main or fuel not in state.fuels:
            state.fuels[fuel] = answer.display
        if self.on_reading:
            self.on_reading(relay, answer.display, is_main)
        if state.inspected_at == self._device.context.now:
            self._device.context.answer(self._facts())

    def _facts(self) -> Facts:
        shown = {fuel: plain(self._state.fuels.get(fuel)) for fuel in FUELS.values()}
        if len(self._state.meters) > 1:
            shown["electricity_meters"] = plain(self._state.meters)
        local_time = self._device.time.local_time()
        return {"display": {"local_time": local_time, **shown, "notice": self._state.notice}}
