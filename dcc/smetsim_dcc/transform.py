"""From a Service Request to the GBCS command that carries it out."""

from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.use_cases.set_clock import SET_CLOCK, SetClock
from smetsim_core.services.requests import SynchroniseClock
from smetsim_dcc.access_control import check_authority
from smetsim_dcc.inventory import Inventory
from smetsim_dcc.refusal import Reason, RefusedError


def transform(inventory: Inventory, party: str, request: SynchroniseClock) -> Message:
    kind = inventory.device(request.target).type
    if kind not in SET_CLOCK:
        raise RefusedError(
            Reason.DEVICE_TYPE, f"only a meter's Clock is set, not the {kind.name}'s"
        )
    case = SET_CLOCK[kind]
    check_authority(inventory, party, request.target, case)
    window = SetClock.within(request.current_time, request.tolerance)
    return case.pre_command(window, party, request.target, request.counter)
