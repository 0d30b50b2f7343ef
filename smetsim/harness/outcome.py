"""What came of a Service Request, in users' units."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from smetsim.harness.duis import DuisExchange
from smetsim.harness.errors import CommandFailedError, DccError
from smetsim_core.errors import InputError
from smetsim_core.gbcs.envelope import Message
from smetsim_core.ids import parse_id
from smetsim_core.services.index import declaration
from smetsim_core.services.mmc import tables
from smetsim_core.services.mmc.data import data_of
from smetsim_core.services.mmc.document import Parsed
from smetsim_core.services.request import DeviceRequest, ServiceRequest
from smetsim_core.services.xml.tree import Tag, each, tag

_LISTS = ("Device", "DSPSchedules", "DSPWANMatrixResponse")
_NUMBERS = ("DSPScheduleID", "UPRN", "StartDateOffset", "EndDateOffset")
_ENVELOPE = ("ServiceReference", "ServiceReferenceVariant")


class DuisResult:
    """The result of a DUIS exchange in users' units. `parse` is its party's."""

    exchange: DuisExchange
    """The DUIS messages behind it."""

    def __init__(self, exchange: DuisExchange, parse: Callable[[Message, str], Parsed]) -> None:
        self.exchange = exchange
        self._parse = parse
        self._variant = exchange.variant or ""

    @property
    def id(self) -> str:
        """Its Request ID, which is the sender's ID, the target's ID and the counter."""
        return self.exchange.id

    @property
    def done(self) -> bool:
        """Whether the request has ended, in any way."""
        return self.exchange.done

    @property
    def code(self) -> str:
        """The DCC's latest Response Code, which is I99 while the request is under way."""
        return (self.exchange.last if self.done else self.exchange.reply).response_code

    @property
    def answered(self) -> bool:
        """Whether it has a result, either of success or of failure."""
        if not self.done or self.exchange.unsupported:
            return False
        return self.exchange.last.code == "I0" or self._has_warned

    @property
    def warning(self) -> str | None:
        """The DCC's reason, where its code is a warning. Otherwise it is None."""
        return self.exchange.reply.reason or self.code if self.code.startswith("W") else None

    @property
    def succeeded(self) -> bool:
        """Whether the request was carried out. It raises NoResponseError while it is under way."""
        if not self.done:
            self.exchange.check()
        return self.answered and (self._parsed is None or self._parsed.succeeded)

    @property
    def values(self) -> dict[str, Any]:
        """The result as a dict by MMC's names, which end in units, as in `meter_balance_gbp`."""
        self._check_answered()
        own = _typed(self.exchange.last.message)
        if self._parsed is None:
            return data_of(own)
        number = self.exchange.last.text("CustomerIdentificationNumber")
        return data_of(self._parsed.content) | (
            data_of(tag("", tag("CustomerIdentificationNumber", number))) if number else {}
        )

    @property
    def rows(self) -> list[dict[str, Any]]:
        """The result as flat dicts: one for each entry of a log, or one for any other result."""
        return tables.rows_of(self.values)

    def table(self) -> str:
        """Return the result as a table of text, as `smetsim request` prints it."""
        return tables.as_text(self.values)

    def csv(self) -> str:
        """Return `rows` as CSV text, with a line of headings."""
        return tables.as_csv(self.values)

    def mmc(self) -> str:
        """Return the device's response as the XML of an MMC GBCSResponse.

        It raises InputError for a request that the DCC answers by itself.
        """
        self._check_answered()
        if self._parsed is None:
            raise InputError(f"no device responded to {self._variant}, so it has no MMC")
        return self._parsed.xml

    def check(self) -> None:
        """Raise unless the request succeeded.

        It raises NoResponseError while the request is under way, DccError if the DCC refused it or
        gave up, and CommandFailedError if the device failed it.
        """
        self._check_answered()
        if not self.succeeded:
            assert self._parsed
            why = ", ".join(self._parsed.faults) or "it gives no reason"
            rule = getattr(declaration(self._variant), "fails_when", "")
            text = f"the device failed {self._variant}: {why}"
            raise CommandFailedError(f"{text}. {rule}" if rule else text)

    @property
    def _has_warned(self) -> bool:
        """A warning is a result only from the DCC's own services. No command has been sent."""
        return bool(self.warning) and not issubclass(declaration(self._variant), DeviceRequest)

    def _check_answered(self) -> None:
        self.exchange.check()
        if not self.answered:
            raise DccError(self.code, self.warning or "the device was sent nothing")

    @cached_property
    def _parsed(self) -> Parsed | None:
        response = self.exchange.response
        return self._parse(response, self._variant) if response else None

    def __repr__(self) -> str:
        state = f"ended with {self.exchange.last.code}" if self.done else "under way"
        if self.answered:
            try:
                state = "succeeded" if self.succeeded else "failed"
            except Exception as error:  # a repr never raises
                state = f"a response that cannot be read ({error})"
        return f"<Outcome of {self._variant} {self.id}: {state}>"


class Outcome(DuisResult):
    """A Service Request that `Harness.request` has sent, and its result in users' units.

    The result is there once the request is `done`. Asking for it sooner raises NoResponseError,
    which gives the cause. Asking for it after the DCC has given up raises DccError.
    """

    request: ServiceRequest
    """The whole of what was sent, with everything that you left out filled in."""
    advanced: float
    """The seconds of virtual time that were spent waiting for it."""
    follows: str | None
    """The Request ID of its predecessor in a sequence, if it has one."""

    def __init__(
        self,
        request: ServiceRequest,
        exchange: DuisExchange,
        parse: Callable[[Message, str], Parsed],
    ) -> None:
        super().__init__(exchange, parse)
        self.request = request
        self.advanced = 0.0
        self.follows = None


def _typed(element: Tag) -> Tag:
    """The DCC's own XML, with its lists marked and its values no longer all text."""
    inner = [_typed(child) for child in element.children if child.name not in _ENVELOPE]
    lists = [
        each(name, (child.children for child in inner if child.name == name))
        for name in _LISTS
        if any(child.name == name for child in inner)
    ]
    value = {"true": True, "false": False}.get(element.value, element.value)
    if element.name in _NUMBERS:
        value = int(value)
    elif element.name.endswith("List"):
        return each(element.name, map(parse_id, element.value.split(",")))
    elif element.name == "DeviceID":
        value = parse_id(element.value)
    elif element.name.startswith("DSPRe") and not inner:
        value = True
    return Tag(element.name, value, [c for c in inner if c.name not in _LISTS] + lists)
