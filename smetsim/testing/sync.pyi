# Written by `make docs` from Harness and Party. Change those, and not this.
# ruff: noqa
# fmt: off
# mypy: disable-error-code="overload-overlap"

from collections import deque
from collections.abc import Callable
from collections.abc import Coroutine
from datetime import datetime
from pathlib import Path
from smetsim.harness.alerts import DccAlertKey
from smetsim.harness.alerts import DeviceAlert
from smetsim.harness.duis import DuisExchange
from smetsim.harness.duis import DuisMessage
from smetsim.harness.exchange import Exchange
from smetsim.harness.facts import ChfFacts
from smetsim.harness.facts import DccAlert
from smetsim.harness.facts import DccFacts
from smetsim.harness.facts import EsmeFacts
from smetsim.harness.facts import GpfFacts
from smetsim.harness.facts import GsmeFacts
from smetsim.harness.facts import HcalcsFacts
from smetsim.harness.facts import HhtFacts
from smetsim.harness.facts import IhdFacts
from smetsim.harness.facts import PpmidFacts
from smetsim.harness.facts import WanFacts
from smetsim.harness.harness import Harness
from smetsim.harness.keys import KeySource
from smetsim.harness.outcome import Outcome
from smetsim.harness.party import Party
from smetsim.harness.party import R
from smetsim.home.roster import Roster
from smetsim.testing.proxies import Run
from smetsim_core import assumptions
from smetsim_core.durations import Duration
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.forms.form import Request
from smetsim_core.gbcs.forms.form import Result
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.set_clock import ClockReport
from smetsim_core.ids import DeviceType
from smetsim_core.services.mmc.document import Parsed
from smetsim_core.services.request import Delivery
from smetsim_core.services.request import DeviceRequest
from smetsim_core.services.request import ServiceRequest
from typing import Any
from typing import Concatenate
from typing import Literal
from typing import ParamSpec
from typing import TypeVar
from typing import overload
import asyncio
P = ParamSpec('P')
T = TypeVar('T')

class SyncParty:
    """A `Party` whose methods need no await. It has every member that `Party` has.

    Get one from `SyncHarness.supplier` or `SyncHarness.party`.
    """

    def __init__(self, target: Party, run: Run) -> None: ...

    errors: list[dict[str, Any]]
    """Each refusal or time-out from the DCC, with its `code`, `error` and `counter`."""

    dcc_alerts: list[DccAlert]
    """The DCC's own alerts to this party, oldest first, each with a `code` and a `name`."""

    duis: list[DuisMessage]
    """Every DUIS message that the DCC has sent this party, oldest first."""

    @property
    def alerts(self) -> list[DeviceAlert]:
        """Every device alert that this party has had since the harness connected, oldest first."""

    @overload
    def wait_for_alert(self, alert: DccAlertKey, *, device: str | None=None, within: Duration='1d') -> DccAlert:
        """Advance time until this party has had an alert, and return it.

        `alert` is a device alert's code (0x8F0C, "0x8F0C" or "8F0C"), a DCC alert's code ("N16"),
        or the name of either ("clock not adjusted"). With `device`, the alert must be from or about
        that device. A device's alert is returned as a DeviceAlert, and the DCC's as a dict.

        An alert that has already come is returned at once, but none is returned twice, and none
        from a history that this harness has undone with `reset` or `restore`. Otherwise time goes
        from one timer to the next, and stops when the alert comes. If it has not come `within`
        that much virtual time, this raises NoAlertError, which says what did come.
        """
    @overload
    def wait_for_alert(self, alert: int | str, *, device: str | None=None, within: Duration='1d') -> DeviceAlert:
        """Advance time until this party has had an alert, and return it.

        `alert` is a device alert's code (0x8F0C, "0x8F0C" or "8F0C"), a DCC alert's code ("N16"),
        or the name of either ("clock not adjusted"). With `device`, the alert must be from or about
        that device. A device's alert is returned as a DeviceAlert, and the DCC's as a dict.

        An alert that has already come is returned at once, but none is returned twice, and none
        from a history that this harness has undone with `reset` or `restore`. Otherwise time goes
        from one timer to the next, and stops when the alert comes. If it has not come `within`
        that much virtual time, this raises NoAlertError, which says what did come.
        """

    def scheduled(self, schedule: int) -> list[Exchange[Any]]:
        """Return the exchange of each run that this harness has heard of that DCC schedule."""

    def set_clock(self, meter: str, tolerance: Duration, *, current_time: datetime | None=None) -> Exchange[ClockReport]:
        """Set a meter's Clock with Service Request 6.11, and return the exchange.

        The meter takes the hub's time if that is between `current_time` and `tolerance` later.
        `current_time` is the home's true time by default. `tolerance` is seconds or a duration such
        as "31m", and is rounded up to a whole second. The exchange's `result` has the meter's
        `time` and its `status`. It raises DccError if the DCC refuses the request.
        """

    def utrn(self, meter: str, pence: int) -> str:
        """Make a new top-up code for a meter, worth that many pence, and return its 20 digits.

        Nothing is sent. It raises InputError if the device is not a meter.
        """

    def top_up(self, meter: str, pence: int) -> Exchange[Any]:
        """Send the meter a new top-up code worth that many pence, and return the exchange."""

    def ask(self, request: ServiceRequest) -> dict[str, Any]:
        """Send a Service Request that the DCC answers by itself, and return the result as a dict.

        It raises DccError if the DCC refuses it, and InputError if it is a request for a device.
        """

    def perform(self, request: DeviceRequest) -> Exchange[Any]:
        """Send a Service Request for a device, and return the exchange of its command.

        For a critical request, it checks the DCC's Pre-Command against the request and signs it. It
        raises DccError if the DCC refuses the request, and CorrelationError if the Pre-Command is
        wrong.
        """

    def request(self, request: ServiceRequest) -> dict[str, Any]:
        """Send a Service Request as JSON, and return the DCC's first reply as a dict.

        It goes no further: `perform` and `ask` see a request through. It raises DccError if the DCC
        refuses it.
        """

    def completed(self, request: R) -> R:
        """Return the request with a counter if it had none, and with IDs for the names of devices.

        A party that the device may not know also adds its certificate, to have the response
        encrypted. Nothing is sent.
        """

    def send_duis(self, xml: str | bytes, *, keep_counter: bool=False, delivery: Delivery='wan') -> DuisExchange:
        """Sign the XML of a DUIS request, send it, and return its exchange.

        For a critical request, it also checks, signs and sends the Pre-Command. `delivery` says
        whether that goes by the "wan", is returned for "local" delivery, or "both". A counter that
        the party has already used is replaced, unless `keep_counter` is true. A refusal is in the
        exchange's `reply`, and its `result` raises it.
        """

    def sign_duis(self, xml: str | bytes) -> bytes:
        """Return the XML of a DUIS request with this party's signature, and send nothing.

        Use it to post the request with your own client. Any earlier signature is replaced.
        """

    def sign_image(self, content: bytes) -> bytes:
        """Return this party's signature for an OTA image that holds that Manufacturer Image."""

    def mmc(self, message: Message | Exchange[Any] | DuisExchange | DeviceAlert) -> str:
        """Return a device's response or alert as the XML of an MMC GBCSResponse.

        It is verified and decrypted first. For an exchange with no response, it raises
        NoResponseError.
        """

    def parse(self, message: Message, variant: str | None=None) -> Parsed:
        """Verify and decrypt a device's message, and return it in MMC's terms.

        The result has the `xml` that `mmc` gives, and whether the command `succeeded`. `variant` is
        the Service Request's number, for a use case that several requests share.
        """

    def receive(self, topic: str, payload: bytes) -> None:
        """Take in a message from the home. Only the harness calls this."""

    id: str
    """The party's ID, as 16 hex digits."""

    def use_keys(self, folder: str | Path) -> None:
        """Sign and decrypt with the private keys in another folder, as after new credentials."""

    def next_counter(self, at_least: int=0) -> int:
        """Return a counter above any that this party has used, in this harness or in another.

        It is never less than `at_least`.
        """

    def type_of(self, device: str) -> DeviceType:
        """Return the type of a device, such as `DeviceType.ESME`."""

    def agreement_certificate(self, device: str) -> bytes:
        """Return the key-agreement certificate of the device with that ID, as DER."""

    def command(self, case: UseCase[Request, Result], device: str, request: Request | None=None, *, counter: int | None=None) -> Exchange[Result]:
        """Build a GBCS command, sign it if it is critical, send it, and return the exchange.

        `case` is a use case from `smetsim.gbcs`, and `request` has its arguments, if it needs any.
        The `counter` is the party's next one by default.
        """

    def build(self, case: UseCase[Request, Any], device: str, request: Request | None, counter: int) -> Message:
        """Return an unsigned Pre-Command for a use case, without sending it.

        With no `request`, it has the use case's default arguments.
        """

    def correlate(self, pre_command: Message, case: UseCase[Request, Any], device: str, request: Request, counter: int) -> None:
        """Raise CorrelationError unless a Pre-Command is exactly what was asked for."""

    def sign(self, message: Message) -> Message:
        """Return the message with this party's signature."""

    def add_mac(self, message: Message) -> Message:
        """Return the message with a MAC, which is for the party "acb" to do.

        The DCC passes such a command on unchecked, so it meets the device's own checks.
        """

    def send(self, message: Message) -> Exchange[Any]:
        """Send a GBCS message exactly as it is, and return its exchange."""

class SyncHarness:
    """A `Harness` whose methods need no await. It has every member that `Harness` has.

    Get one from the `smetsim_sync` or `smetsim_network_sync` fixture. Its parties are `SyncParty`.
    """

    def __init__(self, target: Harness, run: Run) -> None: ...

    def run(self, function: Callable[Concatenate[Harness, P], Coroutine[Any, Any, T]], *arguments: P.args, **options: P.kwargs) -> T:
        """Call an async function with the harness as its first argument, and return its result.

        It is for journeys, as in `run(commission, by_hht=True)`, and for functions of your own.
        """

    roster: Roster
    """The home's `devices` and `parties`, each a dict of IDs by name."""

    events: deque[dict[str, Any]]
    """The last 100,000 events of the home's trace. Over MQTT it needs `connect(events=True)`."""

    heard: asyncio.Event
    """An event that is set whenever `events` grows, for one follower to wait on and clear."""

    @property
    def keys(self) -> KeySource:
        """The home's certificates, and the private keys of its parties."""

    @property
    def supplier(self) -> SyncParty:
        """The party named "supplier", which by default is registered for both meters."""

    def party(self, name_or_id: str) -> SyncParty:
        """Return a remote party, such as "network_operator", so that you can send as that party.

        It raises InputError if the home has no such party.
        """

    def certificate(self, entity: str, use: str) -> bytes:
        """Return a party's or a device's current certificate, as DER.

        `use` is "ds" for signing, "ka" for key agreement, "pp-ka" for top-ups or "xml" for DUIS. It
        raises InputError if there is no such certificate.
        """

    def issuers_of(self, certificate: bytes) -> tuple[bytes, ...]:
        """Return the CA certificate that a device needs in order to validate a certificate.

        Both are DER. The tuple is empty if the home does not know the issuer.
        """

    def control(self, op: str, **arguments: Any) -> dict[str, Any]:
        """Run any control operation by its name, and return its result as a dict.

        Use it for the operations that have no method of their own, as in `control("press",
        device="ppmid", button="read_gas")`. It raises ControlError if the home refuses or does not
        reply. Each of the result's `warnings` is also a UserWarning.
        """

    def request(self, service: str | ServiceRequest, device: str | None=None, /, *, party: str | None=None, wait: bool=True, wake: bool=False, check: bool=True, first_in_sequence: bool=False, after: Outcome | str | None=None, **fields: Any) -> Outcome:
        """Send any Service Request by its number, as DUIS, and return its Outcome.

        Give its fields as keywords in users' units, as in `request("4.8.1", "esme",
        start="now-1d")`. The sender is the party that is registered for the device, unless you name
        a `party`. `first_in_sequence` begins a sequence, and `after` is the request's predecessor
        in one.

        It advances time until there is a response, unless the DCC holds the request or `wait` is
        false. With `wake`, an installer wakes the gas meter instead. It raises InputError for a bad
        field, and DccError if the DCC refuses the request. Unless `check` is false, it also raises
        DccError or CommandFailedError if the request then fails.
        """

    @overload
    def wait_for_alert(self, alert: DccAlertKey, *, device: str | None=None, within: Duration='1d') -> DccAlert:
        """Advance time until any party has had an alert, and return it.

        It is `Party.wait_for_alert` for every party at once, and an alert that either has returned
        is not returned again. An event that a device reports to two parties is two alerts.
        """
    @overload
    def wait_for_alert(self, alert: int | str, *, device: str | None=None, within: Duration='1d') -> DeviceAlert:
        """Advance time until any party has had an alert, and return it.

        It is `Party.wait_for_alert` for every party at once, and an alert that either has returned
        is not returned again. An event that a device reports to two parties is two alerts.
        """

    def refresh_causes(self) -> None:
        """Ask the home again why commands are unanswered, so that NoResponseError is up to date.

        The harness does this by itself after each of its own operations. It is needed only for a
        running home whose clock is not manual, or which another client has changed.
        """

    def publish(self, topic: str, payload: bytes) -> None:
        """Publish any payload on one of the home's MQTT topics, and wait for all that it causes."""

    def receive(self, topic: str, payload: bytes) -> None:
        """Take in a message from the home. Only a transport calls this."""

    def probe(self) -> None:
        """Find out whether a reply was lost in a reconnection. Only a transport calls this."""

    def fail(self, error: Exception) -> None:
        """Raise that error in every call that awaits a reply. Only a transport calls this."""

    def now(self) -> datetime:
        """Return the simulation's true time, in UTC. A device's own Clock may differ from it."""

    def settle(self) -> None:
        """Wait until the home has dealt with all that was sent to it. No virtual time passes."""

    def advance(self, seconds: Duration) -> datetime:
        """Move virtual time on, running all that falls due, and return the new time.

        `seconds` is a number, a timedelta, or text such as "30m" or "7d", up to 3,660 days. A
        fleet has one clock, so every home of it moves.
        """

    def snapshot(self, name: str) -> None:
        """Save the home's whole state under a name, in place of any snapshot with that name."""

    def restore(self, name: str) -> None:
        """Bring back the state that `snapshot` saved under that name, with its time and counters.

        It raises ControlError if there is no such snapshot.
        """

    def reset(self) -> None:
        """Bring back the state and the time of the home's first start. Snapshots are kept."""

    @overload
    def inspect(self, device: Literal['esme'], *, history: bool=False, settings: bool=False) -> EsmeFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['gsme'], *, history: bool=False, settings: bool=False) -> GsmeFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['chf', 'hub'], *, history: bool=False, settings: bool=False) -> ChfFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['gpf'], *, history: bool=False, settings: bool=False) -> GpfFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['hcalcs'], *, history: bool=False, settings: bool=False) -> HcalcsFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['ppmid'], *, history: bool=False, settings: bool=False) -> PpmidFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['ihd'], *, history: bool=False, settings: bool=False) -> IhdFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['hht'], *, history: bool=False, settings: bool=False) -> HhtFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['dcc'], *, history: bool=False, settings: bool=False) -> DccFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: Literal['wan'], *, history: bool=False, settings: bool=False) -> WanFacts:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """
    @overload
    def inspect(self, device: str, *, history: bool=False, settings: bool=False) -> dict[str, Any]:
        """Return a device's state as a dict, without disturbing it.

        `device` is a name, an ID, "dcc" or "wan". For a default name such as "esme" the dict is
        typed, as `EsmeFacts` and the like, so an editor offers its keys. With `history`, a meter
        adds its last 96 half-hours and voltage averages. With `settings`, it adds its tariff and
        its prepayment, debt, voltage and valve settings.
        """

    def fit(self, device: str, *, replaces: str | None=None) -> None:
        """Put a spare device on the wall and power it.

        The device that it `replaces` is taken out, and the spare takes over that one's supply,
        load and meter point. The DCC is told nothing until you call `commission`.
        """

    def remove(self, device: str) -> None:
        """Take a device out of the premises. The DCC is told nothing."""

    def wake(self, device: str | None=None) -> None:
        """Wake a gas meter, as an installer would, so that it takes its waiting commands now.

        With no `device`, it wakes the GSME that is at the premises.
        """

    def power(self, device: str, *, on: bool, phase: int | None=None) -> None:
        """Cut or restore a device's power. The hub is powered by the ESME, and so follows it.

        `phase`, from 1 to 3, picks one phase of a polyphase ESME.
        """

    def restart(self, device: str) -> None:
        """Restart a meter's firmware, or reboot the hub, with no loss of supply."""

    def tamper(self, device: str, kind: str='detected') -> None:
        """Tamper with a device, which logs that and raises its alert.

        `kind` is "detected", "battery_cover", "meter_cover", "magnetic_field", "terminal_cover",
        "second_terminal_cover" or "other".
        """

    def boost(self, device: str='esme', minutes: Duration=assumptions.BOOST_MINUTES) -> None:
        """Start an ESME's Boost Period, or set what is left of one.

        `minutes` is a whole number of them up to a day, or a duration such as "1h30m". A value of
        0 cancels the boost. The supplier must first choose its controllers, with 7.10.
        """

    def voltage(self, device: str, *volts: float) -> None:
        """Set an ESME's voltage from now on, with one value for each phase. 0 is an outage."""

    def voltage_profile(self, device: str, path: str | Path, *, column: str | int | None=None, unit: str | None=None, timezone: str | None=None, stamps: str | None=None, shift: str | None=None) -> dict[str, Any]:
        """Make an ESME's voltage follow a CSV or JSON file.

        The options are those of `load_profile`. It returns a dict whose `profile` says what was
        understood, and raises ControlError if the file cannot be understood.
        """

    def load(self, meter: str, per_hour: float | str | None=None, *, export_watts: float | str | None=None, element: int=1) -> None:
        """Set a meter's steady load from now on.

        `per_hour` is in watts for an ESME, and in litres an hour for a GSME. `export_watts` is
        what the home generates. With neither, the meter goes back to its own household load.
        Either may be text with its unit, such as "1.5kW". `element` is 2 for the second element of
        a twin-element ESME.
        """

    def load_profile(self, meter: str, path: str | Path, *, element: int=1, column: str | int | None=None, unit: str | None=None, timezone: str | None=None, stamps: str | None=None, shift: str | None=None) -> dict[str, Any]:
        """Make a meter's consumption follow a CSV or JSON file.

        The options settle what the file leaves open. `column` picks the values by heading or
        number, `unit` is such as "kWh" or "W", and `timezone` is such as "Europe/London". `stamps`
        says whether a time is the "start" or the "end" of its interval, and `shift="now"` replays
        the first row from now. It returns a dict whose `profile` says what was understood, and
        raises ControlError if the file cannot be understood. Each doubt is a UserWarning.
        """

    def wan(self, device: str='chf', *, up: bool) -> None:
        """Cut or restore the hub's WAN. While it is down, commands wait until they time out."""

    def han(self, device: str, *, up: bool) -> None:
        """Cut or restore a device's link to the SMHAN. For the hub, it is every device's link."""

    def fault(self, link: str, kind: str, *, device: str | None=None, use_case: UseCase[Any, Any] | str | None=None, direction: str='both', probability: float=1.0, count: int | None=None, seconds: Duration | None=None, seed: int | None=None) -> None:
        """Make a link mistreat GBCS messages, until `clear_faults`.

        `link` is "wan" or "han", and `kind` is "drop", "delay", "duplicate", "reorder" or
        "corrupt". `device`, `use_case` and `direction` ("down", "up" or "both") narrow the
        messages that it applies to. It hits each with that `probability`, drawn from `seed`, and
        ends after `count` hits. `seconds` is how long it keeps a message back, as a number or a
        duration such as "5m".
        """

    def dcc_fault(self, code: str | None=None, *, http_status: int | None=None, service: str | None=None, party: str | None=None, device: str | None=None, count: int=1) -> None:
        """Have the DCC answer the next `count` requests with that Response Code or HTTP status.

        `service`, `party` and `device` narrow the requests that it applies to.
        """

    def clear_faults(self) -> None:
        """End the faults on both links and in the DCC. Messages that were kept back go on now."""

    def network_time(self, error_seconds: Duration, *, region: str | None=None) -> None:
        """Make the WAN's Network Time that far ahead of true time, or behind it if negative.

        `error_seconds` is a number, or a duration such as "-2m". With a `region`, only the homes
        in that WAN region are affected.
        """

    def skew(self, device: str, seconds: Duration) -> None:
        """Move a meter's or the hub's Clock forward, or back if `seconds` is negative.

        `seconds` is a number, or a duration such as "90s" or "-1h".
        """

    def drift(self, device: str, ppm: float) -> None:
        """Set how fast a meter's or the hub's Clock gains, in parts per million.

        A negative `ppm` makes it lose. 100 ppm is 8.64 seconds a day, and the limit is 500,000.
        """
