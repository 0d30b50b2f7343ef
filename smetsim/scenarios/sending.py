"""Steps that send something. Only the two journeys, and DUIS with `wait`, move time."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any, Literal

from msgspec import Meta, field, structs

from smetsim.harness.commissioning import commission
from smetsim.harness.duis import originator_of
from smetsim.harness.errors import DccError
from smetsim.harness.switching import change_supplier
from smetsim.harness.typed_in import moment, xml_text
from smetsim.harness.waiting import advance_until
from smetsim.home.roster import Roster
from smetsim.scenarios.arguments import Duration, prepare, seconds
from smetsim.scenarios.step import Run, Sent, Setting, Step, at
from smetsim_core import limits
from smetsim_core.documents import convert, unknown
from smetsim_core.errors import InputError, WireError
from smetsim_core.gbcs import catalogue, utrn
from smetsim_core.gbcs.envelope import MAX_COUNTER
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.gbcs.use_cases.set_clock import SetClock
from smetsim_core.ids import DeviceType
from smetsim_core.services.index import REQUESTS, read_request
from smetsim_core.services.request import DeviceRequest, ServiceRequest

_CERTIFICATES = {"signing": "ds", "agreement": "ka", "top_up": "pp-ka"}


class Sending(Step, kw_only=True):
    def check(self, setting: Setting) -> None:
        setting.has_sent = True
        setting.senders.add(self.name)

    async def run(self, run: Run) -> None:
        sent = Sent("", run.home.events[-1]["seq"] if run.home.events else -1, step=self.name)
        try:
            sent.answer = await self.deliver(run, sent)
        except DccError as error:
            sent.answer = error
        run.sent.append(sent)

    async def deliver(self, run: Run, sent: Sent) -> Any:
        """Name it in `sent`, send it, and return the exchange or the DCC's own result."""
        raise NotImplementedError


class FromParty(Sending, kw_only=True):
    party: str = "supplier"

    def check(self, setting: Setting) -> None:
        super().check(setting)
        with at("party"):
            setting.roster.party(self.party)


class Send(FromParty, kw_only=True):
    send: str
    device: str
    arguments: dict[str, Any] = field(default_factory=dict, name="with")
    counter: Annotated[int, Meta(ge=0)] | None = None

    def check(self, setting: Setting) -> None:
        super().check(setting)
        with at("send"):
            case = self._case()
        with at("device"):
            target = setting.roster.device(self.device)
        if (self.counter or 0) > MAX_COUNTER:
            raise InputError(f"counter: at most {MAX_COUNTER}")
        request = self._request(setting.roster, setting.now)
        try:
            case.pre_command(request, setting.roster.party(self.party), target, self.counter or 1)
        except (InputError, WireError, ValueError, OverflowError, LookupError, TypeError) as error:
            raise InputError(f"with: these values do not fit {case.name}: {error}") from None

    async def deliver(self, run: Run, sent: Sent) -> Any:
        case, home = self._case(), run.home
        sent.name, sent.device = f"{case.name} to {self.device}", self.device
        request = self._request(home.roster, await home.now())
        party = home.party(self.party)
        return await party.command(case, self.device, request, counter=self.counter)

    def _case(self) -> UseCase[Any, Any]:
        case, *others = catalogue.named(self.send)
        if others:
            raise InputError(f"{case.name} has several modes: use service 6.15.1, 6.21 or 6.23")
        if case.form is None:
            raise InputError(f"{case.name} is not supported")
        return case

    def _request(self, roster: Roster, now: datetime) -> Any:
        kind = self._case().payload.request
        data = prepare(self.arguments, kind, roster, now)
        with at("with"):
            return convert(data, kind)


class Service(FromParty, kw_only=True):
    service: str
    arguments: dict[str, Any] = field(default_factory=dict, name="with")
    credentials_of: str | None = None

    def check(self, setting: Setting) -> None:
        super().check(setting)
        request = self._request(setting.roster, setting.now)
        if self.credentials_of is not None:
            with at("credentials_of"):
                setting.roster.party(self.credentials_of)
                if not hasattr(request, "signing"):
                    raise InputError(f"{self.service} carries no credentials")

    async def deliver(self, run: Run, sent: Sent) -> Any:
        home, sent.name = run.home, f"Service Request {self.service}"
        now, party = await home.now(), home.party(self.party)
        request = self._request(home.roster, now)
        if not isinstance(request, DeviceRequest):
            return await party.ask(request)
        if request.target in home.roster.devices.values():
            sent.device = request.target
        if self.credentials_of is not None:
            request = structs.replace(request, **self._credentials(run, request, sent))
        return await party.perform(request)

    def _credentials(self, run: Run, request: DeviceRequest, sent: Sent) -> dict[str, Any]:
        """Only a supplier has a top-up key, and only a meter has a cell for it."""
        home, holder = run.home, self.credentials_of or ""
        tops_up = getattr(request, "role", "supplier") == "supplier"
        tops_up = tops_up and sent.device is not None and _is_meter(home.roster, sent.device)
        uses = {key: use for key, use in _CERTIFICATES.items() if tops_up or key != "top_up"}
        found = {key: home.certificate(holder, use) for key, use in uses.items()}
        return {**found, "path": home.issuers_of(found["signing"])}

    def _request(self, roster: Roster, now: datetime) -> ServiceRequest:
        if self.service.strip() not in REQUESTS:
            raise unknown("service", self.service, REQUESTS)
        data = prepare(self.arguments, REQUESTS[self.service.strip()], roster, now)
        with at("with"):
            return read_request({"service": self.service, **data})


class Duis(Sending, kw_only=True):
    """`duis` is the name of a file, or the XML itself."""

    duis: str
    keep_counter: bool = False
    wait: bool = False
    wake: bool = False

    def check(self, setting: Setting) -> None:
        super().check(setting)
        with at(f"duis: {self._label}"):
            setting.roster.party(originator_of(self._xml(setting.folder)))

    async def deliver(self, run: Run, sent: Sent) -> Any:
        xml, sent.name = self._xml(run.folder), self._label
        party = run.home.party(originator_of(xml))
        exchange = await party.send_duis(xml, keep_counter=self.keep_counter)
        named = exchange.id.replace("-", "").lower().split(":")
        sent.device = next((one for one in named if one in run.home.roster.devices.values()), None)
        if self.wait:
            await advance_until(run.home, lambda: exchange.done, self.wake)
        return exchange

    @property
    def _is_inline(self) -> bool:
        return self.duis.lstrip().startswith("<")

    @property
    def _label(self) -> str:
        return "the XML" if self._is_inline else self.duis

    def _xml(self, folder: Path) -> bytes:
        if self._is_inline:
            return xml_text(self.duis).encode(errors="replace")
        try:
            with (folder / self.duis).open("rb") as file:
                return file.read(limits.MAX_FIRMWARE_REQUEST + 1)
        except OSError as error:
            raise InputError(f"cannot read it: {error.strerror}") from None


class SetMeterClock(FromParty, kw_only=True):
    set_clock: str
    tolerance: Duration = 30
    time: Any = "now"

    def check(self, setting: Setting) -> None:
        super().check(setting)
        _check_meter(setting, "set_clock", self.set_clock)
        with at("time"):
            SetClock.within(moment(self.time, setting.now), 0)
        with at("tolerance"):
            if not seconds(self.tolerance).is_integer():
                raise InputError("it is whole seconds")
            SetClock.within(setting.now, int(seconds(self.tolerance)))

    async def deliver(self, run: Run, sent: Sent) -> Any:
        sent.name, sent.device = f"Set Clock to {self.set_clock}", self.set_clock
        time, party = moment(self.time, await run.home.now()), run.home.party(self.party)
        tolerance = int(seconds(self.tolerance))
        return await party.set_clock(self.set_clock, tolerance, current_time=time)


class TopUp(FromParty, kw_only=True):
    """With `entered_at`, a consumer enters the UTRN at that device, and no request is sent."""

    entered_at: str | None = None
    top_up: str
    pence: Annotated[int, Meta(ge=1)]

    def check(self, setting: Setting) -> None:
        _check_meter(setting, "top_up", self.top_up)
        if self.entered_at is None:
            super().check(setting)
        else:
            with at("party"):
                setting.roster.party(self.party)
            with at("entered_at"):
                keypad = setting.roster.device(self.entered_at)
                is_ppmid = setting.roster.type_of(keypad) is DeviceType.PPMID
                if not is_ppmid and keypad != setting.roster.device(self.top_up):
                    raise InputError(f"{self.entered_at} is neither a PPMID nor {self.top_up}")
        with at("pence"):
            supplier, meter = setting.roster.party(self.party), setting.roster.device(self.top_up)
            utrn.make(bytes(32), supplier, meter, utrn.COUNTER_STEP, self.pence)

    async def run(self, run: Run) -> None:
        if self.entered_at is None:
            await super().run(run)
            return
        roster, code = (
            run.home.roster,
            await run.home.party(self.party).utrn(self.top_up, self.pence),
        )
        at_the_meter = roster.device(self.entered_at) == roster.device(self.top_up)
        meter = {} if at_the_meter else {"meter": self.top_up}
        await run.home.control("top_up", device=self.entered_at, utrn=code, **meter)

    async def deliver(self, run: Run, sent: Sent) -> Any:
        sent.name, sent.device = f"a top-up to {self.top_up}", self.top_up
        return await run.home.party(self.party).top_up(self.top_up, self.pence)


class Commission(Step, kw_only=True):
    commission: Literal["wan", "hht"]

    def check(self, setting: Setting) -> None:
        if self.commission == "hht":
            with at("commission"):
                setting.roster.device("hht")

    async def run(self, run: Run) -> None:
        await commission(run.home, by_hht=self.commission == "hht")


class ChangeSupplier(Step, kw_only=True):
    change_supplier: str
    to: str
    time: Any = None

    def check(self, setting: Setting) -> None:
        _check_meter(setting, "change_supplier", self.change_supplier)
        with at("to"):
            setting.roster.party(self.to)
        with at("time"):
            moment(self.time or "now", setting.now)

    async def run(self, run: Run) -> None:
        when = moment(self.time or "now", await run.home.now())
        await change_supplier(run.home, self.change_supplier, self.to, at=when)


def _is_meter(roster: Roster, device: str) -> bool:
    return roster.type_of(roster.device(device)) in (DeviceType.ESME, DeviceType.GSME)


def _check_meter(setting: Setting, key: str, device: str) -> None:
    with at(key):
        if not _is_meter(setting.roster, device):
            raise InputError(f"{device} is not a meter")
