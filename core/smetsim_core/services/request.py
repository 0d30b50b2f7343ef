"""What every declaration of a Service Request has. Each is tagged with its variant."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum
from typing import Any, ClassVar, Literal, NamedTuple, Self

from msgspec import Struct, structs

from smetsim_core import utc
from smetsim_core.documents import Id
from smetsim_core.errors import InputError
from smetsim_core.gbcs.forms.form import Empty
from smetsim_core.gbcs.use_case import ROLES, Protection
from smetsim_core.gbcs.use_cases.future_dating import CANCEL, Issued
from smetsim_core.ids import DeviceType, Role
from smetsim_core.services.fields import Counter, fields_of
from smetsim_core.services.setting import Case, Directory, Given, Order, Sender, Setting
from smetsim_core.services.xml.element import Element
from smetsim_core.services.xml.shapes import Leaf, Maybe, Run, Scope, Shape, values_of
from smetsim_core.services.xml.tree import Content, Tag, tag
from smetsim_core.user_roles import UserRole

Delivery = Literal["wan", "local", "both"]

_USER_ROLES = dict(zip("IXGDTAO", UserRole, strict=False))
_KNOWN_AS = {"I": "S", "X": "S", "G": "S", "D": "N", "T": "N"}
_CANCELLATION = datetime.fromisoformat("3000-12-31T00:00:00Z")


class Dating(Enum):
    """Who holds a request that has an ExecutionDateTime until then."""

    NOBODY = "nobody"
    DEVICE = "device"
    DCC = "DCC"


@dataclass(frozen=True, init=False)
class Body:
    """The element of a request's DUIS body, and the layout of what is in it."""

    name: str
    layout: Shape

    def __init__(self, name: str, *shapes: Shape) -> None:
        object.__setattr__(self, "name", name)
        object.__setattr__(self, "layout", Run(*shapes))


class Example(dict[str, Any]):
    """A request's fields as a user would type them."""


class Shortcut(NamedTuple):
    """What a harness takes in place of some fields. `complete` spells it out."""

    name: str
    type: Any
    about: str


class ServiceRequest(Struct, frozen=True, kw_only=True, tag_field="service"):
    """A request. `counter` is the originator counter.

    `sent_by` has a letter for each User Role that may send it: I, X and G for the import, export
    and gas suppliers, D for the electricity distributor, T for the gas transporter, A for a
    supplier's agent and O for an Other User. Those give `users`, and `senders`, which are the
    default home's parties that may. S, L and W add its suppliers, load controller and WAN provider.
    """

    title: ClassVar[str] = ""
    sent_by: ClassVar[str] = "IG"
    xml: ClassVar[Body | None] = None
    """None for the requests that are smetsim's own."""
    json_only: ClassVar[tuple[str, ...]] = ()
    """The fields for which DUIS has no place."""
    shortcuts: ClassVar[tuple[Shortcut, ...]] = ()
    keeps_the_rest: ClassVar[bool] = False
    """Whether `complete` gives the device's present settings for those that are left out."""
    returns: ClassVar[str] = ""
    """What its result has, besides its outcome."""
    example: ClassVar[Example] = Example()
    from_files: ClassVar[str] = ""
    """How the command line gives what `example_for` makes."""

    users: ClassVar[frozenset[UserRole]] = frozenset()
    senders: ClassVar[tuple[Role, ...]] = (Role.SUPPLIER,)

    counter: Counter = 0

    def __init_subclass__(cls) -> None:
        letters = cls.sent_by
        cls.users = frozenset(_USER_ROLES[letter] for letter in letters if letter in _USER_ROLES)
        known = {_KNOWN_AS.get(letter, letter) for letter in letters if letter not in "AO "}
        cls.senders = tuple(role for letter, role in ROLES.items() if letter in known)

    @classmethod
    def reference(cls) -> str:
        return str(cls.__struct_config__.tag)

    @classmethod
    async def complete(cls, given: Given, sender: Sender) -> Given:
        """What a user gave, with shortcuts spelt out and with what a harness can supply."""
        return given

    @classmethod
    def example_for(cls, sender: Sender, target: str) -> Given:
        """The fields of its example that depend on the home."""
        return {}

    def check(self, setting: Setting) -> None:
        """Raise at values that each suit their field, but not each other or the target."""

    def refuse(self, what: str, *names: str) -> None:
        """Raise if any of those fields is given, as `what` has no use for it."""
        for name in names:
            if getattr(self, name) != fields_of(type(self))[name].default:
                raise InputError(f"{name}: it is not for {what}")

    @classmethod
    def from_xml(cls, body: Element, setting: Setting, **header: Any) -> Self:
        cls._layout().read(body, header, Scope(cls, setting))
        body.finish()
        request = cls(**header)
        return structs.replace(request, **request.tidied(setting))

    def tidied(self, setting: Setting) -> dict[str, Any]:
        """Fields that say more simply what has just been read from XML."""
        return {}

    def to_xml(self, setting: Setting) -> Tag:
        """The element for the Body. It raises if DUIS cannot carry the request as it is."""
        if self.xml is None:
            raise InputError(f"{self.reference()} is smetsim's own, and has no XML")
        self.refuse(f"{self.reference()} in DUIS", *self.json_only)
        self.check(setting)
        scope = Scope(type(self), setting)
        body = tag(self.xml.name, self._layout().write(self.xml_fields(), scope))
        self._layout().read(Element(body), {}, scope)
        return body

    def xml_fields(self) -> dict[str, Any]:
        return values_of(self)

    @classmethod
    def _layout(cls) -> Shape:
        assert cls.xml
        return cls.xml.layout


class DeviceRequest(ServiceRequest, frozen=True, kw_only=True):
    """A request that becomes a command to its `target`.

    `cases` are its use cases, with the newest for each type of device first. It is `critical` if
    its sender signs the command. An `execution_time` in the year 3000 or later cancels.
    """

    cases: ClassVar[tuple[Case, ...]] = ()
    also_changed_by: ClassVar[tuple[Case, ...]] = ()
    """The other use cases that change the settings which it keeps."""
    critical: ClassVar[bool] = False
    dating: ClassVar[Dating] = Dating.NOBODY
    needs_date: ClassVar[bool] = False
    fails_when: ClassVar[str] = ""
    """What makes a device fail it, where the response does not say."""
    mmc_name: ClassVar[str] = ""
    """The element of its response, where that is not its body's with `Rsp` added."""
    mmc_by_fuel: ClassVar[bool] = False
    """Whether MMC has its values inside `Electricity` or `Gas`."""

    target: Id
    delivery: Delivery = "wan"
    execution_time: datetime | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "cases" in vars(cls) and "critical" not in vars(cls) and cls.cases:
            cls.critical = cls.cases[0].protection is Protection.CRITICAL

    @property
    def when(self) -> datetime | None:
        """Its execution time, which is CANCEL for a cancellation."""
        if self.execution_time is None:
            return None
        if self.dating is Dating.NOBODY:
            raise InputError(f"execution_time: {self.reference()} cannot be future dated")
        return execution_time(self.execution_time)

    def command(self, setting: Setting) -> Order:
        """The use case that carries it out, and that one's arguments."""
        return self.case_for(setting), self.arguments(setting)

    @classmethod
    def check_target(cls, setting: Setting) -> None:
        """Raise if it is no request for that type of device, in any version of GBCS."""
        setting.for_its_type(*cls.cases)

    def case_for(self, setting: Setting) -> Case:
        return setting.pick(*self.cases)

    def arguments(self, setting: Setting) -> Any:
        return no_arguments(self.case_for(setting), setting)

    def to_xml(self, setting: Setting) -> Tag:
        self.check_target(setting)
        return super().to_xml(setting)

    @staticmethod
    def succeeded(result: Any) -> bool:
        """The outcome of a response in which no instruction failed."""
        return True

    @staticmethod
    def mmc(result: Any, case: Case) -> Content:
        """The values of a response."""
        return None

    @staticmethod
    def mmc_of_failure(case: Case) -> Content:
        """What the schema requires even of a response that has no values."""
        return None

    @classmethod
    def asked_for(cls, result: Any, case: Case, *, signed: bool) -> bool:
        """Whether that response can be to this variant, where others share its use case."""
        return True

    def xml_fields(self) -> dict[str, Any]:
        return values_of(self) | {
            "execution_time": _CANCELLATION if self.when == CANCEL else self.when
        }

    @classmethod
    def _layout(cls) -> Shape:
        own = super()._layout()
        when = Leaf("ExecutionDateTime", "execution_time")
        return (
            own
            if cls.dating is Dating.NOBODY
            else Run(when if cls.needs_date else Maybe(when), own)
        )


def no_arguments(case: Case, setting: Setting) -> Issued | Empty:
    kind = case.payload.request
    if kind is Issued:
        return Issued(issued=setting.now)
    blank: Empty = kind() if issubclass(kind, Empty) else Empty()
    return blank


def reference_of(variant: str) -> str:
    """The Service Reference of which that is a variant."""
    return ".".join(variant.split(".")[:2])


def execution_time(given: datetime) -> datetime:
    if given.year >= _CANCELLATION.year:
        return CANCEL
    if not utc.EPOCH < given <= utc.moment(utc.LAST):
        text = "the simulation runs from 2000 to 2129, and 3000-12-31 cancels"
        raise InputError(f"ExecutionDateTime: {text}")
    return given


def runs_at(given: Given, now: datetime) -> datetime:
    """When a request with those fields is carried out."""
    when: datetime = given.get("execution_time") or now
    return now if when == CANCEL or when.year >= _CANCELLATION.year else max(when, now)


def is_gas(case: Case) -> bool:
    return DeviceType.GSME in case.targets or DeviceType.GPF in case.targets


def transform(
    request: DeviceRequest, sender: Role, directory: Directory, now: datetime, counter: int
) -> Order:
    """A request's command. The DCC builds it so, and a party correlates a Pre-Command so."""
    setting = Setting(request.reference(), request.target, sender, directory, now, counter)
    request.check_target(setting)
    request.check(setting)
    case, arguments = request.command(setting)
    setting.require(case, f"this {setting.variant}")
    return case, arguments
