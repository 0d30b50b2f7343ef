"""The face of an IHD or a PPMID: Local Time, and what it last heard from the meters."""

from functools import partial

from msgspec import Struct

from smetsim_core.ids import DeviceType
from smetsim_core.kernel.han_frames import AnyErrand, Done, ReadRegister, Relay
from smetsim_core.kernel.node import Facts
from smetsim_core.kernel.stimuli import Inspect
from smetsim_devices.clockless import Clockless


class DisplayState(Struct):
    """`notice` is why the last request had no result, or that it still waits for one."""

    electricity_wh: int | None = None
    gas_litres: int | None = None
    notice: str | None = None


class Display:
    def __init__(self, state: DisplayState, device: Clockless) -> None:
        self._state = state
        self._device = device
        device.port.button("read_electricity", partial(self.ask, DeviceType.ESME, ReadRegister()))
        device.port.button("read_gas", partial(self.ask, DeviceType.GPF, ReadRegister()))
        device.errands.on_answer(ReadRegister, self._on_reading)
        device.context.on(Inspect, self._facts)

    def ask(self, kind: DeviceType, errand: AnyErrand) -> None:
        sent = self._device.errands.ask(None, kind, errand)
        self._state.notice = "waiting" if sent else "it is not on the SMHAN"

    def show(self, _: Relay, answer: Done) -> None:
        self._state.notice = answer.refusal

    def _on_reading(self, relay: Relay, answer: Done) -> None:
        self.show(relay, answer)
        if relay.type is DeviceType.ESME:
            self._state.electricity_wh = answer.value
        else:
            self._state.gas_litres = answer.value

    def _facts(self, _: Inspect) -> Facts:
        state = self._state
        shown = {"electricity_wh": state.electricity_wh, "gas_litres": state.gas_litres}
        local_time = self._device.time.local_time()
        return {"display": {"local_time": local_time, **shown, "notice": state.notice}}
