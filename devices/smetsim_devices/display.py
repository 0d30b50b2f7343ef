"""The face of an IHD or a PPMID: Local Time, and what the meters tell it over the SMHAN.

A real display polls. This one asks whenever it is looked at, which shows the same.
"""

from functools import partial

from msgspec import Struct

from smetsim_core.documents import plain
from smetsim_core.ids import DeviceType
from smetsim_core.kernel.han_frames import AnyErrand, Done, Glance, ReadFace, Relay
from smetsim_core.kernel.meter_views import Face
from smetsim_core.kernel.node import Facts
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.clockless import Clockless

_FUELS = {DeviceType.ESME: "electricity", DeviceType.GPF: "gas"}


class DisplayState(Struct):
    """`notice` is why the last request had no result, or that it still waits for one."""

    faces: dict[str, Face] = {}
    notice: str | None = None


class Display:
    def __init__(self, state: DisplayState, device: Clockless) -> None:
        self._state = state
        self._device = device
        for kind, fuel in _FUELS.items():
            device.port.button(f"read_{fuel}", partial(self.ask, kind, ReadFace()))
        device.errands.on_answer(ReadFace, self.show)
        device.errands.on_answer(Glance, self._on_face)
        device.context.on(Inspect, self._on_inspect)

    def ask(self, kind: DeviceType, errand: AnyErrand) -> None:
        sent = self._device.errands.ask(None, kind, errand)
        self._state.notice = "waiting" if sent else "it is not on the SMHAN"

    def show(self, _: Relay, answer: Done) -> None:
        self._state.notice = answer.refusal

    def _on_inspect(self, _: Inspect) -> Facts:
        self._state.faces = {}
        for kind in _FUELS:
            self._device.errands.ask(None, kind, Glance())
        return self._facts()

    def _on_face(self, relay: Relay, answer: Done) -> None:
        if answer.face:
            self._state.faces[_FUELS[relay.type]] = answer.face
            self._device.context.answer(self._facts())

    def _facts(self) -> Facts:
        shown = {fuel: plain(self._state.faces.get(fuel)) for fuel in _FUELS.values()}
        local_time = self._device.time.local_time()
        return {"display": {"local_time": local_time, **shown, "notice": self._state.notice}}
