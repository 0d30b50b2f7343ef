"""The use cases that every device with credentials has."""

from smetsim_core.firmware.anchor_updates import AnchorUpdates
from smetsim_core.firmware.endpoint import Endpoint
from smetsim_core.firmware.own_keys import OwnKeys
from smetsim_core.firmware.partners import Partners
from smetsim_core.kernel.node import Context


def serve_security(endpoint: Endpoint, context: Context) -> Partners:
    """The checks keep out whichever of them is not for this type of device."""
    AnchorUpdates(endpoint, context)
    OwnKeys(endpoint, context)
    return Partners(endpoint)
