"""An In-Home Display: a Type 2 device, with no credentials and no Clock."""

from smetsim_core.ids import DeviceType
from smetsim_core.kernel.node import Context
from smetsim_devices.clockless import Clockless, ClocklessState


class Ihd(Clockless):
    State = ClocklessState

    def __init__(self, state: ClocklessState, context: Context) -> None:
        super().__init__(state, context, DeviceType.IHD)
        self.show_local_time()
