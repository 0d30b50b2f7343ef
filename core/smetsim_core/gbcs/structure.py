"""The structure of any payload, without knowing its use case."""

from smetsim_core.gbcs import ber, dlms
from smetsim_core.gbcs.envelope import Kind, Message
from smetsim_core.gbcs.gbz import PROFILE, Gbz, GbzAlert

Structure = dlms.Apdu | Gbz | GbzAlert | ber.Element

_DLMS = (dlms.ACCESS_REQUEST, dlms.ACCESS_RESPONSE, dlms.DATA_NOTIFICATION)


def decode_payload(message: Message) -> Structure:
    payload = message.payload
    if payload.startswith(PROFILE):
        return GbzAlert.decode(payload) if message.kind is Kind.ALERT else Gbz.decode(payload)
    if payload and payload[0] in _DLMS:
        return dlms.decode(payload)
    return ber.decode(payload)
