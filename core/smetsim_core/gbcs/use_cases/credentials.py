"""Reading and replacing the organisations' credentials in Trust Anchor Cells (GBCS 13.2, 13.3)."""

from dataclasses import dataclass
from typing import Any

from smetsim_core.errors import WireError
from smetsim_core.gbcs.alerts import AlertCase
from smetsim_core.gbcs.forms import asn1
from smetsim_core.gbcs.forms.asn1 import (
    INTEGER,
    INTEGER_TAG,
    SEQUENCE,
    Asn1,
    Optional,
    Sequence,
    SequenceOf,
)
from smetsim_core.gbcs.forms.fields import Codec, Field, Mapped, Record, coded, enumerated
from smetsim_core.gbcs.use_case import Protection, UseCase
from smetsim_core.gbcs.use_cases.credential_values import (
    CellId,
    CellOutcome,
    CellStatus,
    Credentials,
    Floor,
    HeldCredential,
    Mode,
    ReadCredentials,
    Replacement,
    RoleCredentials,
    UpdateCredentials,
    Updated,
    UpdateOutcome,
)
from smetsim_core.ids import DeviceType, Role
from smetsim_core.smki.credential import KeyUsage


def _counter(tag: int) -> Codec:
    def within_range(value: int) -> int:
        if not 0 <= value < 2**64:
            raise ValueError
        return value

    return Mapped(asn1.integer(tag), int, within_range)


def _flag(name: str, tag: int) -> Optional:
    return Optional(name, tag, coded(asn1.integer(tag), {False: 0, True: 1}), default=False)


def _cell(tag: int = SEQUENCE) -> Codec:
    return Record(CellId, Sequence(_ROLE, Field("usage", KEY_USAGE), _TOP_UP, tag=tag))


def _top_up_floor(tag: int) -> Optional:
    """A list of specialist floors, of which there is one kind: 0, for top-ups."""
    entry = Record(lambda kind, floor: (kind, floor), Sequence(_FLOOR_KIND, _FLOOR))
    entries = SequenceOf(entry, tag)
    codec = Mapped(entries, lambda floor: (_Specialist(0, floor),), lambda pairs: dict(pairs)[0])
    return Optional("top_up_floor", tag, codec)


@dataclass(frozen=True)
class _Specialist:
    kind: int
    floor: int


KEY_USAGE = coded(
    asn1.Primitive(0x03), {usage: bytes([7 - usage, 0x80 >> usage]) for usage in KeyUsage}
)
_ROLES = enumerated(INTEGER, Role)
_ROLE = Field("role", _ROLES)
_MODE = Field("mode", enumerated(INTEGER, Mode))
_STATUS = Field("status", enumerated(asn1.ENUMERATED, CellStatus))
_TOP_UP = _flag("top_up", INTEGER_TAG)
_FLOOR_KIND, _FLOOR = Field("kind", INTEGER), Field("floor", _counter(INTEGER_TAG))
_ROLE_FLOOR = Record(Floor, Sequence(_ROLE, _FLOOR, _top_up_floor(SEQUENCE)))
_REPLACEMENT = Sequence(Field("certificate", asn1.Embedded()), Field("cell", _cell()))

_UPDATE = Sequence(
    Sequence(
        _MODE,
        Optional("symmetric_key", 0x80, asn1.Primitive(0x80)),
        _flag("skip_time_checks", 0x81),
        Optional("authorising_cell", 0xA2, _cell(0xA2)),
        Field("sequence", _counter(0x83)),
        Optional("floor", 0x84, _counter(0x84)),
        _top_up_floor(0xA5),
        Optional("other_floors", 0xA6, SequenceOf(_ROLE_FLOOR, 0xA6), default=()),
    ),
    Field("replacements", SequenceOf(Record(Replacement, _REPLACEMENT))),
    Field("path", SequenceOf(asn1.Embedded())),
    Optional("execution_time", asn1.TIME_TAG, asn1.TIME),
)
_CELL_OUTCOME = Sequence(
    Field("cell", _cell()),
    _STATUS,
    Field("old_entity", asn1.ID),
    Field("old_key_id", asn1.OCTET_STRING),
    Field("new_entity", asn1.ID),
    Field("new_key_id", asn1.OCTET_STRING),
)
_OUTCOME = Sequence(
    Field("sequence", INTEGER),
    _MODE,
    Field("floors", SequenceOf(_ROLE_FLOOR)),
    Field("cells", SequenceOf(Record(CellOutcome, _CELL_OUTCOME))),
)
_UPDATED = Sequence(asn1.NULL, Optional("outcome", SEQUENCE, Record(UpdateOutcome, _OUTCOME)))

_HELD = Sequence(
    Field("usage", KEY_USAGE), _TOP_UP, Field("entity", asn1.ID), Field("key_id", asn1.OCTET_STRING)
)
_ROLE_CREDENTIALS = Sequence(
    _ROLE,
    _STATUS,
    Optional("counter", INTEGER_TAG, INTEGER),
    Optional("cells", SEQUENCE, SequenceOf(Record(HeldCredential, _HELD))),
)
_READ = Asn1(
    ReadCredentials,
    Sequence(Field("authorising_cell", _cell()), Field("roles", SequenceOf(_ROLES))),
    Credentials,
    Field("roles", SequenceOf(Record(RoleCredentials, _ROLE_CREDENTIALS))),
)

_ESME = (DeviceType.ESME,)
_SUPPLIED = (DeviceType.ESME, DeviceType.GSME, DeviceType.GPF, DeviceType.HCALCS)
_EVERY = (*_SUPPLIED, DeviceType.CHF, DeviceType.PPMID)
_MAX_REPLACEMENTS = 16


def _update(
    mode: Mode,
    targets: tuple[DeviceType, ...],
    protection: Protection = Protection.CRITICAL,
    code: int | None = None,
) -> tuple[Mode, UseCase[UpdateCredentials, Updated]]:
    by_contingency = mode is Mode.ANY_BY_CONTINGENCY

    def check(request: UpdateCredentials) -> None:
        named = request.authorising_cell
        roles = [r.cell.role for r in request.replacements] + [f.role for f in request.other_floors]
        if request.mode is not mode or (named and named.role is not mode.authoriser):
            raise WireError(f"this message code is for the mode {mode.name.lower()}")
        if not 1 <= len(request.replacements) <= _MAX_REPLACEMENTS:
            raise WireError(f"a command replaces 1 to {_MAX_REPLACEMENTS} credentials")
        if not all(map(mode.may_replace, roles)):
            raise WireError(f"the mode {mode.name.lower()} may not change another role's cells")
        if request.execution_time and not mode.may_be_future_dated:
            raise WireError(f"the mode {mode.name.lower()} cannot be future-dated")
        if (request.symmetric_key is not None) != by_contingency:
            raise WireError("a command has a symmetric key in the contingency mode, and no other")
        if by_contingency and [r.cell.role for r in request.replacements].count(Role.ROOT) != 1:
            raise WireError("the contingency mode replaces the root, once")

    return mode, UseCase(
        "CS02g" if code else "CS02b",
        code or 0x0100 + mode,
        targets,
        (Role.RECOVERY if by_contingency else mode.authoriser,),
        protection,
        replay_protected=True,
        timestamped=True,
        title=f"Update Security Credentials: {mode.name.lower().replace('_', ' ')}",
        stand_ins=True,
        form=Asn1(UpdateCredentials, _UPDATE, Updated, _UPDATED, check),
    )


def _read(
    name: str, code: int, targets: tuple[DeviceType, ...]
) -> UseCase[ReadCredentials, Credentials]:
    roles = tuple(
        role for role in Role if role not in (Role.ROOT, Role.ISSUING_AUTHORITY, Role.OTHER)
    )
    title = "Provide Security Credential Details"
    return UseCase(name, code, targets, roles, Protection.EITHER, title=title, form=_READ)


CS02A = _read("CS02a", 0x0008, _EVERY)
CS02F = _read("CS02f", 0x011B, _ESME)

UPDATES = dict(
    (
        _update(Mode.SUPPLIER_BY_SUPPLIER, _SUPPLIED),
        _update(Mode.NETWORK_OPERATOR_BY_NETWORK_OPERATOR, (DeviceType.ESME, DeviceType.GPF)),
        _update(Mode.ACB_BY_ACB, _EVERY, Protection.MAC_SIGNED_RESPONSE),
        _update(Mode.WAN_PROVIDER_BY_WAN_PROVIDER, (DeviceType.CHF,)),
        _update(Mode.TRANSITIONAL_COS_BY_TRANSITIONAL_COS, _SUPPLIED),
        _update(Mode.SUPPLIER_BY_TRANSITIONAL_COS, _SUPPLIED),
        _update(Mode.ANY_BY_RECOVERY, _EVERY, Protection.SIGNATURE),
        _update(Mode.ANY_BY_CONTINGENCY, _EVERY, Protection.SIGNATURE),
        _update(Mode.LOAD_CONTROLLER_BY_LOAD_CONTROLLER, _ESME, Protection.CRITICAL, 0x0125),
        _update(Mode.LOAD_CONTROLLER_BY_SUPPLIER, _ESME, Protection.CRITICAL, 0x0126),
    )
)
"""The CS02b or CS02g use case for each `Mode`."""

BY_CONTINGENCY = UPDATES[Mode.ANY_BY_CONTINGENCY]
"""The DCC takes it from the recovery party. A device goes by its signature, whoever sent it."""

CS02B_ALERT = AlertCase("CS02b alert", 0x00CB, True, UpdateOutcome, (_OUTCOME,), is_asn1=True)
CS02G_ALERT = AlertCase("CS02g alert", 0x0124, True, UpdateOutcome, (_OUTCOME,), is_asn1=True)

USE_CASES: tuple[UseCase[Any, Any], ...] = (CS02A, CS02F, *UPDATES.values())
ALERT_CASES = (CS02B_ALERT, CS02G_ALERT)
