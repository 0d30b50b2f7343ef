"""What a command is for, where the DCC knows more than its octets say."""

from msgspec import Struct

from smetsim_core.services.requests import Delivery


class Intent(Struct):
    """The Service Request behind a command, and who sent that."""

    party: str
    service: str
    counter: int
    delivery: Delivery = "wan"
    mpxn: str | None = None
    schedule: int | None = None
