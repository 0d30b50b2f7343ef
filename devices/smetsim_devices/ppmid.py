"""A Prepayment Interface Device."""

from smetsim_core.kernel.node import Context
from smetsim_devices.clockless import Type1, Type1State


class Ppmid(Type1):
    State = Type1State

    def __init__(self, state: Type1State, context: Context) -> None:
        super().__init__(state, context)
        self.show_local_time()
