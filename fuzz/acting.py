"""Targets in which a new home acts on the input. What would be a `fault` event raises here."""

import json
from functools import cache

from fuzz.targets import NOW, PARSERS, Target, plan
from smetsim import LocalHome
from smetsim.engine.control import Caller
from smetsim.engine.operations import Advance
from smetsim_core import topics
from smetsim_core.errors import SmetsimError
from smetsim_core.gbcs import catalogue, crypto, protection
from smetsim_core.gbcs.envelope import Kind, Message
from smetsim_core.ids import Role
from smetsim_core.smki import certificates

_CONTROL = topics.control("fuzz", "request")
_STEPS = (60, 600, 3_600, 6 * 3_600, 18 * 3_600)
_BUSY = 50
_COUNTER = 5_000 << 32


class NotTriedError(SmetsimError):
    """A parser refuses the input, so it is not worth a home."""


@cache
def first_home() -> LocalHome:
    return LocalHome(start=NOW, duis_signatures="optional")


def _act(topic: str, payload: bytes, device: str) -> None:
    """The home then runs for a day, and must be able to store, reload and show its state."""
    home = first_home().fresh()
    home.publish(topic, payload)

    def ask(**request: object) -> int:
        outputs = home.publish(_CONTROL, json.dumps(request).encode())
        assert json.loads(outputs[-1][1])["ok"], outputs[-1]
        return len(outputs)

    for seconds in _STEPS:
        if ask(op="advance", seconds=seconds) > _BUSY:
            break  # it was told to do something every few seconds, and a day of that is slow
    ask(op="snapshot", name="after")
    ask(op="restore", name="after")
    ask(op="inspect", device=device, history=True)


def _device(octets: bytes) -> None:
    """The message code, the last octet of the target's ID, and the payload to sign and MAC."""
    roster, keys = plan().roster, plan().smki.keys
    case = catalogue.BY_CODE.get(int.from_bytes(octets[:2]))
    device = roster.device("esme")[:-2] + octets[2:3].hex()
    if not (case and case.form and device in roster.devices.values()):
        raise NotTriedError
    party = roster.party(case.roles[0].label)
    command = Message(Kind.COMMAND, _COUNTER, party, device, case.code, octets[3:])
    parsed = bytes([Kind.COMMAND]) + octets[:2] + command.payload
    if roster.type_of(device) not in case.targets or not PARSERS["forms"].accepts(parsed):
        raise NotTriedError
    if case.needs_signature(command):
        command = protection.signed(command, keys.private_key(party, "ds"))
    if case.needs_mac(command):
        public = certificates.read(keys.certificate(device, "ka")).public_key
        private = keys.private_key(roster.party(Role.ACB.label), "ka")
        command = protection.with_mac(command, crypto.shared_secret(private, public))
    _act(topics.party(party, "gbcs/send"), command.encode(), device)


def _dcc(octets: bytes) -> None:
    """A Service Request from the supplier, as DUIS or JSON."""
    channel = "duis" if octets.startswith(b"<") else "service"
    if not PARSERS[channel].accepts(octets):
        raise NotTriedError
    _act(topics.party(plan().roster.party("supplier"), f"{channel}/send"), octets, "dcc")


def _operate(octets: bytes) -> None:
    """Any control request but `advance`, which may rightly take long."""
    if not PARSERS["control"].accepts(octets):
        raise NotTriedError
    operation = Caller("reply").read(octets)
    if isinstance(operation, Advance):
        raise NotTriedError
    _act(_CONTROL, octets, getattr(operation, "device", None) or "esme")


ACTORS = {
    "device": Target(_device, (NotTriedError,)),
    "dcc": Target(_dcc, (NotTriedError,)),
    "operate": Target(_operate, (NotTriedError,)),
}
