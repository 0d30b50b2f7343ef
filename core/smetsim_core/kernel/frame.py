"""The base of everything that passes between nodes, and the names of the nodes."""

from msgspec import Struct

CONDUCTOR = "conductor"
DCC = "dcc"
WAN = "wan"
HUB = "hub"
HAN_DEVICES = ("esme", "gsme", "hcalcs", "ppmid", "ihd", "hht")

NODES = (DCC, WAN, HUB, *HAN_DEVICES)
"""In the order in which they run when several have work at one instant."""

NEIGHBOURS = {
    DCC: (WAN,),
    WAN: (DCC, HUB),
    HUB: (WAN, *HAN_DEVICES),
    **dict.fromkeys(HAN_DEVICES, (HUB,)),
}


class Frame(Struct, frozen=True, tag=True, tag_field="frame", omit_defaults=True):
    """Stored under its class's name, so renaming one changes the state format."""
