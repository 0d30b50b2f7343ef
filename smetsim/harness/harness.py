"""The harness: control of a home, and its parties.

GBCS, DUIS and cryptography are imported at first use, as control alone needs none of them.
"""

# mypy: disable-error-code="overload-overlap"

from __future__ import annotations

import asyncio
import json
import warnings
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from datetime import timedelta
from typing import TYPE_CHECKING, Any, overload

from smetsim.harness.awaiting import AlertQueue
from smetsim.harness.controls import Controls
from smetsim.harness.errors import ControlError
from smetsim.harness.keys import KeySource
from smetsim.harness.watching import Watch
from smetsim.home.roster import Roster
from smetsim.home.tables import find, word
from smetsim_core import topics
from smetsim_core.durations import Duration
from smetsim_core.errors import InputError
from smetsim_core.ids import DeviceType

if TYPE_CHECKING:
    from smetsim.harness.alerts import DccAlertKey, DeviceAlert
    from smetsim.harness.facts import DccAlert
    from smetsim.harness.outcome import Outcome
    from smetsim.harness.party import Party
    from smetsim_core.services.request import ServiceRequest

MAX_EVENTS = 100_000


def _as_json(value: object) -> object:
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, bytes):
        return value.hex()
    raise InputError(f"a control request cannot hold a {type(value).__name__}")


_to_json = json.JSONEncoder(default=_as_json).encode


class Harness(Controls):
    """A test's hold on one home: it controls time and devices, and plays the remote parties.

    Get one from the `smetsim_harness` fixture, from `LocalHome.harness` or from `connect`. Wherever
    a method takes a device or a party, give its name, such as "esme" or "supplier", or its ID.
    Wherever it takes seconds, give a number, a timedelta, or text such as "1h30m". A method returns
    once the home has done all that it causes, and raises ControlError if the home refuses.
    """

    roster: Roster
    """The home's `devices` and `parties`, each a dict of IDs by name."""
    events: deque[dict[str, Any]]
    """The last 100,000 events of the home's trace. Over MQTT it needs `connect(events=True)`."""
    heard: asyncio.Event
    """An event that is set whenever `events` grows, for one follower to wait on and clear."""

    def __init__(
        self,
        send: Callable[[str, bytes], object],
        keys: KeySource,
        roster: Roster,
        client: str,
        timeout: float | None = None,
        check_duis: Callable[[bytes], None] | None = None,
    ) -> None:
        self.roster = roster
        self.events = deque(maxlen=MAX_EVENTS)
        self.heard = asyncio.Event()
        self._send = send
        self._keys = keys
        self._client = client
        self._timeout = timeout
        self._check_duis = check_duis
        self._parties: dict[str, Party] = {}
        self._requests = 0
        self._replies: dict[int, asyncio.Future[dict[str, Any]] | Future[dict[str, Any]]] = {}
        self._alerts = AlertQueue()
        self._watch = Watch(self._locate, self._locate_now, lambda id_: self.roster.name_of(id_))

    @property
    def keys(self) -> KeySource:
        """The home's certificates, and the private keys of its parties."""
        return self._keys

    @property
    def supplier(self) -> Party:
        """The party named "supplier", which by default is registered for both meters."""
        return self.party("supplier")

    def party(self, name_or_id: str) -> Party:
        """Return a remote party, such as "network_operator", so that you can send as that party.

        It raises InputError if the home has no such party.
        """
        return self._party(self.roster.party(name_or_id))

    def certificate(self, entity: str, use: str) -> bytes:
        """Return a party's or a device's current certificate, as DER.

        `use` is "ds" for signing, "ka" for key agreement, "pp-ka" for top-ups or "xml" for DUIS. It
        raises InputError if there is no such certificate.
        """
        entity = find(self.roster.parties | self.roster.devices, entity, "party or device")
        return self._keys.certificate(entity, use)

    def issuers_of(self, certificate: bytes) -> tuple[bytes, ...]:
        """Return the CA certificate that a device needs in order to validate a certificate.

        Both are DER. The tuple is empty if the home does not know the issuer.
        """
        from smetsim_core.smki import certificates, path

        wanted = path.issuer_key_id(certificate)
        known = self._keys.authorities.values()
        return tuple(der for der in known if certificates.read(der).key_id == wanted)[:1]

    async def control(self, op: str, **arguments: Any) -> dict[str, Any]:
        """Run any control operation by its name, and return its result as a dict.

        Use it for the operations that have no method of their own, as in `control("press",
        device="ppmid", button="read_gas")`. It raises ControlError if the home refuses or does not
        reply. Each of the result's `warnings` is also a UserWarning.
        """
        number = self._requests + 1
        reply = asyncio.get_running_loop().create_future()
        self._replies[number] = reply
        try:
            self._request(op, **arguments)
            self._watch.in_process = reply.done()
            async with asyncio.timeout(None if op == "advance" else self._timeout):
                outcome = await reply
        except TimeoutError:
            raise ControlError(f"{op}: no reply from the home in {self._timeout} s") from None
        finally:
            del self._replies[number]
        if not outcome["ok"]:
            raise ControlError(outcome["error"])
        for doubt in outcome["result"].get("warnings", ()):
            warnings.warn(doubt, UserWarning, stacklevel=2)
        self._alerts.follow(word(op), arguments.get("name", ""))
        await self._watch.after(word(op))
        return dict(outcome["result"])

    async def request(
        self,
        service: str | ServiceRequest,
        device: str | None = None,
        /,
        *,
        party: str | None = None,
        wait: bool = True,
        wake: bool = False,
        check: bool = True,
        first_in_sequence: bool = False,
        after: Outcome | str | None = None,
        **fields: Any,
    ) -> Outcome:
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
        from smetsim.harness import requesting

        place: Any = {"first_in_sequence": first_in_sequence, "after": getattr(after, "id", after)}
        outcome = await requesting.send(self, service, device, fields, party, **place)
        if wait:
            await requesting.wait_for(self, outcome, wake=wake)
        if check and outcome.done:
            outcome.check()
        return outcome

    @overload
    async def wait_for_alert(
        self, alert: DccAlertKey, *, device: str | None = None, within: Duration = "1d"
    ) -> DccAlert: ...
    @overload
    async def wait_for_alert(
        self, alert: int | str, *, device: str | None = None, within: Duration = "1d"
    ) -> DeviceAlert: ...
    async def wait_for_alert(
        self, alert: int | str, *, device: str | None = None, within: Duration = "1d"
    ) -> Any:
        """Advance time until any party has had an alert, and return it.

        It is `Party.wait_for_alert` for every party at once, and an alert that either has returned
        is not returned again. An event that a device reports to two parties is two alerts.
        """
        return await self._wait_for_alert(alert, None, device, within)

    async def refresh_causes(self) -> None:
        """Ask the home again why commands are unanswered, so that NoResponseError is up to date.

        The harness does this by itself after each of its own operations. It is needed only for a
        running home whose clock is not manual, or which another client has changed.
        """
        await self._watch.refresh()

    async def publish(self, topic: str, payload: bytes) -> None:
        """Publish any payload on one of the home's MQTT topics, and wait for all that it causes."""
        self._send(topic, payload)
        await self.settle()

    def receive(self, topic: str, payload: bytes) -> None:
        """Take in a message from the home. Only a transport calls this."""
        match topics.levels(topic):
            case ["party", party, *rest]:
                self._party(party).receive("/".join(rest), payload)
            case ["events", *_]:
                self.events.append(json.loads(payload))
                self.heard.set()
            case ["control", self._client, "reply"]:
                self._on_reply(json.loads(payload))

    def probe(self) -> None:
        """Find out whether a reply was lost in a reconnection. Only a transport calls this."""
        self._request("settle")

    def fail(self, error: Exception) -> None:
        """Raise that error in every call that awaits a reply. Only a transport calls this."""
        for reply in self._replies.values():
            if not reply.done():
                reply.set_exception(error)

    def __repr__(self) -> str:
        where = "in this process" if self._watch.in_process else f"as {self._client}"
        devices = ", ".join(getattr(self.roster, "devices", ()))
        return f"<Harness {where}, on a home with {devices or 'no devices yet'}>"

    async def _wait_for_alert(
        self, alert: int | str, party: str | None, device: str | None, within: Duration
    ) -> Any:
        names = {its: name for name, its in (self.roster.parties | self.roster.devices).items()}
        its_id = None if device is None else self.roster.any_device(device)
        return await self._alerts.wait(self, alert, party, its_id, within, names)

    async def _locate(self, device: str) -> dict[str, Any]:
        return await self.control("inspect", device=device, whereabouts=True)

    def _locate_now(self, device: str) -> dict[str, Any] | None:
        """For a home that has answered by the time that a request has been sent."""
        number, reply = self._requests + 1, Future[dict[str, Any]]()
        self._replies[number] = reply
        try:
            self._request("inspect", device=device, whereabouts=True)
        finally:
            del self._replies[number]
        return reply.result().get("result") if reply.done() else None

    def _is_gas_meter(self, device: str) -> bool:
        return self.roster.type_of(self.roster.device(device)) is DeviceType.GSME

    def _party(self, party: str) -> Party:
        if party not in self._parties:
            from smetsim.harness.inbox import Shared
            from smetsim.harness.party import Party

            shared = Shared(self._watch, self._alerts, self._wait_for_alert)
            self._parties[party] = Party(self, party, self._keys, self._check_duis, shared)
        return self._parties[party]

    def _request(self, op: str, **arguments: Any) -> int:
        request = _to_json({"id": self._requests + 1, "op": op, **arguments}).encode()
        self._requests += 1
        self._send(topics.control(self._client, "request"), request)
        return self._requests

    def _on_reply(self, outcome: dict[str, Any]) -> None:
        """Replies come in order, so one that is passed over will never come."""
        for number, reply in self._replies.items():
            if reply.done():
                continue
            if outcome["id"] in (number, None):
                reply.set_result(outcome)
                return
            if number < outcome["id"]:
                reply.set_exception(ControlError("the broker lost a request, or its reply"))
