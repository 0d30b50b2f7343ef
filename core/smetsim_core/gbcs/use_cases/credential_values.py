"""The values that the credentials use cases carry."""

from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum

from smetsim_core.ids import Role
from smetsim_core.smki.credential import KeyUsage

NOBODY = "0" * 16


class Mode(IntEnum):
    """Whose credentials an update replaces, and who authorises it."""

    SUPPLIER_BY_SUPPLIER = 2
    NETWORK_OPERATOR_BY_NETWORK_OPERATOR = 3
    ACB_BY_ACB = 4
    WAN_PROVIDER_BY_WAN_PROVIDER = 5
    TRANSITIONAL_COS_BY_TRANSITIONAL_COS = 6
    SUPPLIER_BY_TRANSITIONAL_COS = 7
    ANY_BY_RECOVERY = 8
    ANY_BY_CONTINGENCY = 9
    LOAD_CONTROLLER_BY_LOAD_CONTROLLER = 10
    LOAD_CONTROLLER_BY_SUPPLIER = 11

    @property
    def authoriser(self) -> Role:
        """The contingency key is the root's."""
        return Role[self.name.partition("_BY_")[2].replace("CONTINGENCY", "ROOT")]

    @property
    def may_be_future_dated(self) -> bool:
        return self.name.startswith(("SUPPLIER_", "LOAD_CONTROLLER_"))

    def may_replace(self, role: Role) -> bool:
        return self.name.partition("_BY_")[0] in ("ANY", role.name)


class CellStatus(IntEnum):
    """The success of reading or replacing a cell, or the reason for its failure."""

    SUCCESS = 0
    BAD_CERTIFICATE = 5
    NO_TRUST_ANCHOR = 10
    ANCHOR_NOT_FOUND = 25
    OTHER = 127


@dataclass(frozen=True)
class CellId:
    """The name of a Trust Anchor Cell. `top_up` marks the supplier's cell for top-ups."""

    role: Role
    usage: KeyUsage
    top_up: bool = False


_THE_ACBS_MAC = CellId(Role.ACB, KeyUsage.KEY_AGREEMENT)


@dataclass(frozen=True)
class Replacement:
    """A certificate, as DER, and the cell that is to take it."""

    certificate: bytes
    cell: CellId


@dataclass(frozen=True)
class Floor:
    """A role's new floor for originator counters, and for a supplier its top-up counter's."""

    role: Role
    floor: int
    top_up_floor: int | None = None


@dataclass(frozen=True)
class UpdateCredentials:
    """New certificates for a device's Trust Anchor Cells.

    `floor` and `top_up_floor` are the authorising role's, and `sequence` is the command's counter.
    `symmetric_key` unwraps the contingency key, and is for that mode alone.
    """

    mode: Mode
    sequence: int
    replacements: tuple[Replacement, ...]
    path: tuple[bytes, ...] = ()
    authorising_cell: CellId | None = None
    floor: int | None = None
    top_up_floor: int | None = None
    other_floors: tuple[Floor, ...] = ()
    skip_time_checks: bool = False
    execution_time: datetime | None = None
    symmetric_key: bytes | None = None

    @property
    def floors(self) -> tuple[Floor, ...]:
        if self.floor is None:
            return self.other_floors
        return (Floor(self.mode.authoriser, self.floor, self.top_up_floor), *self.other_floors)


@dataclass(frozen=True)
class CellOutcome:
    """What came of replacing one cell, with its old and new owners and key identifiers."""

    cell: CellId
    status: CellStatus
    old_entity: str
    old_key_id: bytes
    new_entity: str
    new_key_id: bytes


@dataclass(frozen=True)
class UpdateOutcome:
    """The counter floors after an update of credentials, and what came of each cell."""

    sequence: int
    mode: Mode
    floors: tuple[Floor, ...]
    cells: tuple[CellOutcome, ...]

    @property
    def succeeded(self) -> bool:
        return all(cell.status is CellStatus.SUCCESS for cell in self.cells)


@dataclass(frozen=True)
class Updated:
    """What came of updating credentials. A future-dated command's `outcome` comes in its alert."""

    outcome: UpdateOutcome | None = None


@dataclass(frozen=True)
class ReadCredentials:
    """The roles whose Trust Anchor Cells are to be read."""

    roles: tuple[Role, ...]
    authorising_cell: CellId = _THE_ACBS_MAC


@dataclass(frozen=True)
class HeldCredential:
    """The owner and the key identifier of the key in one cell."""

    usage: KeyUsage
    entity: str
    key_id: bytes
    top_up: bool = False


@dataclass(frozen=True)
class RoleCredentials:
    """What a device holds for one role.

    `counter` is what the role's next command to update its own credentials must exceed.
    """

    role: Role
    status: CellStatus
    counter: int | None = None
    cells: tuple[HeldCredential, ...] | None = None


@dataclass(frozen=True)
class Credentials:
    """What a device holds for each role that was asked for."""

    roles: tuple[RoleCredentials, ...]
