"""An In-Home Display: a Type 2 device, with no credentials and no Clock."""

from smetsim_core.ids import DeviceType
from smetsim_core.kernel.node import Context
from smetsim_devices.clockless import Clockless, ClocklessState
from smetsim_devices.display import Display, DisplayState


class IhdState(ClocklessState, kw_only=True):
    display: DisplayState


class Ihd(Clockless):
    State = IhdState

    def __init__(self, state: IhdState, context: Context) -> None:
        super().__init__(state, context, DeviceType.IHD)
        Display(state.display, self)
