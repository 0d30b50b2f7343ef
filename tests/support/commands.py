"""Commands as octets, for tests that send them over a plain client."""

from datetime import timedelta

from smetsim.gbcs import ECS17B, ECS70, GCS28, Kind, Message, SetClock
from smetsim.harness.credentials import Credentials
from smetsim.harness.keys import KeyFolder
from smetsim_core.gbcs.catalogue import read_alert
from tests.support.homes import ESME, START, SUPPLIER

SEND, INBOX, ERRORS = (f"party/{SUPPLIER}/{t}" for t in ("gbcs/send", "gbcs/inbox", "errors"))


def set_clock(state, counter, meter=ESME, start=START):
    case = ECS70 if meter == ESME else GCS28
    command = case.pre_command(SetClock(start, start + timedelta(days=1)), SUPPLIER, meter, counter)
    return Credentials(SUPPLIER, KeyFolder(state / "keys")).sign(command).encode()


def read_registers(counter):
    return ECS17B.pre_command(ECS17B.payload.request(), SUPPLIER, ESME, counter).encode()


def response_counters(client):
    return [m.counter for m in map(Message.decode, client.on(INBOX)) if m.kind is Kind.RESPONSE]


def alert_codes(client):
    alerts = [m for m in map(Message.decode, client.on(INBOX)) if m.kind is Kind.ALERT]
    return [read_alert(message).code for message in alerts]
