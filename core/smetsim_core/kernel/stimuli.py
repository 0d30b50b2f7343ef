"""What the world outside does to a node, and what the node tells the world."""

from typing import Any

from msgspec import field

from smetsim_core.kernel.frame import Frame
from smetsim_core.series import Series
from smetsim_core.smki.credential import KeyPair


class Stimulus(Frame, frozen=True):
    """From the conductor. It is told the outcome in an Answer."""


class Start(Stimulus, frozen=True):
    """A newly provisioned node sets its first timers."""


class Locate(Stimulus, frozen=True):
    """Asks where that device's unanswered commands are: see `whereabouts.py`."""

    device: str


class Inspect(Stimulus, frozen=True):
    """With `history`, a meter adds its latest half-hours and voltage averages.

    With `settings`, it adds its tariff, its prepayment and debt terms and its voltage settings.
    With `brief`, the DCC gives only its parties' counters, and a display reads no meter.
    """

    device: str
    history: bool = False
    settings: bool = False
    brief: bool = False


class Survey(Stimulus, frozen=True):
    """A brief Inspect of each of those devices, for a census."""

    devices: tuple[str, ...]


class Power(Stimulus, frozen=True):
    """An ESME's phases are numbered from 1. None is all of them."""

    on: bool
    phase: int | None = None


class Restart(Stimulus, frozen=True):
    """A Firmware Start Up with no loss of supply."""


class Voltage(Stimulus, frozen=True):
    series: Series


class SetLoad(Stimulus, frozen=True):
    """With no `series`, the meter's own household."""

    series: Series | None = None
    element: int = 1
    gas_as_energy: bool = False


class EnterUtrn(Stimulus, frozen=True):
    """At a meter's keypad, or at a PPMID's for its `gas` meter or another `meter`."""

    utrn: str
    gas: bool = False
    meter: str | None = None


class Tamper(Stimulus, frozen=True):
    code: int


class Boost(Stimulus, frozen=True):
    """0 minutes cancels a Boost Period."""

    minutes: int


class ReportController(Stimulus, frozen=True):
    controller: int


class HanLink(Stimulus, frozen=True):
    up: bool


class WanLink(Stimulus, frozen=True):
    up: bool


class SetFault(Stimulus, frozen=True):
    """For the node that carries the link. A `seed` of None is the home's."""

    kind: str
    device: str | None
    use_case: str | None
    direction: str
    probability: float
    count: int | None
    seconds: float | None
    seed: int | None


class SetDccFault(Stimulus, frozen=True):
    """The DCC's answer to the next requests that match. What is None matches anything."""

    service: str | None
    party: str | None
    device: str | None
    count: int
    code: str | None
    http_status: int | None


class ClearFaults(Stimulus, frozen=True):
    pass


class Wake(Stimulus, frozen=True):
    pass


class Skew(Stimulus, frozen=True):
    by: int


class Drift(Stimulus, frozen=True):
    ppm: float


class NetworkTimeError(Stimulus, frozen=True):
    error: int


class RejoinQueue(Stimulus, frozen=True):
    """Other homes' hubs ask to rejoin the WAN."""

    hubs: int


class Press(Stimulus, frozen=True):
    """Something on a device's User Interface."""

    button: str


class Certify(Stimulus, frozen=True):
    """Makes a device's ZigBee certificate good, or not."""

    certified: bool


class Register(Stimulus, frozen=True):
    """A party for a `role` at a meter point, from the instant `at`, or else from now."""

    mpxn: str
    party: str = field(name="supplier")
    role: str = "supplier"
    at: int | None = None


class HubInRange(Stimulus, frozen=True):
    """The hub's node that a device or the WAN now reaches, if any."""

    node: str | None


class DevicesInRange(Stimulus, frozen=True):
    """The nodes that a hub's radio now reaches."""

    nodes: tuple[str, ...]


class PowerTheHub(Stimulus, frozen=True):
    """Whether the hub takes its power from this ESME."""

    connected: bool


class HandOn(Stimulus, frozen=True):
    """A meter that has been taken out is to pass what the premises gave it to its `heir`."""

    heir: str


class HandedOn(Stimulus, frozen=True):
    """What a meter sends the conductor for its `heir`. A `series` counts from `origin`."""

    heir: str
    series: Series | None
    origin: int


class LoadHandedOn(HandedOn, frozen=True):
    seed: int
    steady: int | None
    export: int
    element: int = 1


class VoltageHandedOn(HandedOn, frozen=True):
    levels: tuple[int, ...]


class CertifyRequest(Stimulus, frozen=True):
    """A device's Certificate Signing Request, for the SMKI."""

    csr: bytes


class TunnelFault(Stimulus, frozen=True):
    """Voids the GSME's tunnel, and gives its next request this status."""

    status: int


class SetFlags(Stimulus, frozen=True):
    register: int
    bits: int


class ChangeNetworkKey(Stimulus, frozen=True):
    pass


class Interference(Stimulus, frozen=True):
    on: bool


class ChangeChannel(Stimulus, frozen=True):
    pass


class DutyCycle(Stimulus, frozen=True):
    """How much of the time a hub's Sub GHz radio sends, in hundredths of a percent."""

    hundredths: int


class SubGhzFull(Stimulus, frozen=True):
    on: bool


class HhtScan(Stimulus, frozen=True):
    """With a `pan_id` picked from the list, or a `barcode`, it goes on to join that hub."""

    pan_id: str | None = None
    barcode: str | None = None


class HhtDeliver(Stimulus, frozen=True):
    message: bytes


class TakeKeys(Stimulus, frozen=True):
    """New keys for one of the DCC's roles. `private_keys` are any that are given, by suffix."""

    role: str
    seed: int
    private_keys: dict[str, bytes]
    issuer: KeyPair | None = None


class TakeRoot(Stimulus, frozen=True):
    seed: int


class SendKeys(Stimulus, frozen=True):
    device: str | None = None


class Submit(Stimulus, frozen=True):
    """What a party published on one of its `send` topics."""

    party: str
    channel: str
    payload: bytes


class Duis(Stimulus, frozen=True):
    """XML from a `party`'s topic, or else posted to an `endpoint` and awaited by its `token`.

    The host says whether it `may_be_unsigned`, and what the schemas found wrong with it.
    """

    payload: bytes
    party: str | None = None
    endpoint: str | None = None
    token: str = ""
    may_be_unsigned: bool = False
    schema_fault: str | None = None


class Save(Stimulus, frozen=True):
    """For the node's host, like Load."""

    name: str


class Load(Stimulus, frozen=True):
    name: str


class Loaded(Frame, frozen=True):
    """From its host: the node has just been put back to a snapshot."""


class Certified(Frame, frozen=True):
    """A device's current certificate, and the one that it `replaces` if it has just taken it."""

    name: str
    certificate: bytes
    replaces: bytes = b""


class KeysInUse(Frame, frozen=True):
    """Every organisation's key that has replaced a first one, by name.

    `still_held` are the DCC's former keys that some device holds, and `replaced` have just gone
    out of use. Each is a name and a certificate, which is empty if the home began with it.
    """

    present: dict[str, KeyPair]
    still_held: tuple[tuple[str, bytes], ...] = ()
    replaced: tuple[tuple[str, bytes], ...] = ()


class CertificateIssued(Frame, frozen=True):
    """A certificate that the SMKI has made for a device, which has yet to take it."""

    certificate: bytes


class Answer(Frame, frozen=True):
    """All that reach the conductor before the home is at rest make up one reply."""

    result: dict[str, Any]
    error: str | None = None


class Publish(Frame, frozen=True):
    """For a party: `topic` is what follows its ID."""

    party: str
    topic: str
    payload: bytes


class ConsumerData(Frame, frozen=True):
    """What a CAD has read: `topic` is what follows its ID."""

    device: str
    topic: str
    payload: bytes


class HttpReply(Frame, frozen=True):
    """To a posted request. `url` is its originator's, for when the client has stopped waiting."""

    token: str
    status: int
    payload: bytes
    url: str | None = None


class Push(Frame, frozen=True):
    """XML to be posted to a party's URL."""

    url: str
    payload: bytes


class Trace(Frame, frozen=True):
    event: str
    fields: dict[str, Any]
