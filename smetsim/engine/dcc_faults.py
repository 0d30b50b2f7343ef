"""The control operation that orders the DCC's answer to a request."""

from typing import Annotated

from msgspec import Meta

from smetsim.engine.operation import Operation, OperationContext
from smetsim_core.errors import InputError
from smetsim_core.kernel import stimuli
from smetsim_core.kernel.frame import DCC
from smetsim_dcc.duis.response_codes import ERRORS_AND_WARNINGS


class DccFault(Operation, frozen=True, tag="dcc_fault"):
    """Has the DCC give the next matching request [an answer of your choice](dcc.md#ordered-faults).

    Give either `code` or `http_status`.
    """

    service: str | None = None
    """Matches only this Service Reference Variant, such as `4.1.1`."""
    party: str | None = None
    """Matches only requests from this party."""
    device: str | None = None
    """Matches only requests with this target, or with this DeviceID in their body."""
    count: Annotated[int, Meta(ge=1, le=1_000_000_000)] = 1
    """How many requests get the answer."""
    code: str | None = None
    """Any E or W code in the DUIS schema. A JSON request gets it on the `errors` topic."""
    http_status: Annotated[int, Meta(ge=400, le=599)] | None = None
    """An HTTP status. It matches only requests that come by HTTP."""

    def apply(self, context: OperationContext) -> None:
        if (self.code is None) == (self.http_status is None):
            raise InputError("give either a code, such as E4, or an http_status, such as 503")
        rule = stimuli.SetDccFault(
            None if self.service is None else _variant(self.service),
            None if self.party is None else context.roster.party(self.party),
            None if self.device is None else context.roster.any_device(self.device),
            self.count,
            None if self.code is None else _response_code(self.code),
            self.http_status,
        )
        context.stimuli.append((DCC, rule))


def _variant(service: str) -> str:
    from smetsim_core.services.index import declaration  # a conductor seldom needs the index

    return declaration(service).reference()


def _response_code(given: str) -> str:
    if (code := given.strip().upper()) not in ERRORS_AND_WARNINGS:
        text = f"{given[:20]!r} is not an error or a warning of DUIS, such as E4 or W050201"
        raise InputError(f"code: {text}")
    return code
