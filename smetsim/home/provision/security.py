"""Whose credentials each device starts with, and what is joined to it."""

from smetsim.home.blueprint import Blueprint, Stage
from smetsim_core.firmware import cbke
from smetsim_core.firmware.checks import Identity
from smetsim_core.firmware.endpoint import EndpointState
from smetsim_core.firmware.trust_anchors import CELLS, Cell, TrustAnchors
from smetsim_core.gbcs import crypto
from smetsim_core.gbcs.use_cases.joins import METHODS
from smetsim_core.ids import DeviceType, Role
from smetsim_core.smki import certificates
from smetsim_core.smki.credential import Credential


def endpoint(plan: Blueprint, name: str) -> EndpointState:
    device, kind, keys = plan.roster.devices[name], DeviceType[name.upper()], plan.smki.keys
    anchors = TrustAnchors(
        {cell: _anchor(plan, name, cell) for cell in CELLS[kind]},
        tuple(map(certificates.read, plan.smki.imported_issuers)),
    )
    pairs = keys.pair(device, "ds"), keys.pair(device, "ka")
    return EndpointState(Identity(device, kind, *pairs, anchors, partners=partners(plan, name)))


def holder(plan: Blueprint, name: str, role: Role) -> str:
    """Who is in a role's cells (Install and Commission 11, 29 and note 3)."""
    chosen = getattr(getattr(plan.config, name, None), f"{role.label}_cells", "by_stage")
    if chosen != "by_stage":
        return plan.roster.parties[chosen]
    in_place = plan.commissioned and (name != "gpf" or "gsme" in plan.roster.devices)
    if role is Role.SUPPLIER:
        in_place |= plan.stage is Stage.INSTALLED and name != "gpf"
    stands_in = role in (Role.SUPPLIER, Role.NETWORK_OPERATOR) and not in_place
    return plan.roster.parties["acb" if stands_in else role.label]


def partners(plan: Blueprint, name: str) -> dict[str, DeviceType]:
    kind, roster = DeviceType[name.upper()], plan.roster
    if not plan.commissioned or (kind is DeviceType.GPF and "gsme" not in roster.devices):
        return {}
    others = ((device, roster.type_of(device)) for device in roster.devices.values())
    return {device: other for device, other in others if (kind, other) in METHODS}


def link_key(plan: Blueprint, device: str) -> bytes:
    return cbke.digest(crypto.derive_key("link", plan.seed, device))


def _anchor(plan: Blueprint, name: str, cell: Cell) -> Credential:
    if cell is Cell.ROOT:
        return certificates.read(plan.smki.root.keys.certificate)
    party = holder(plan, name, cell.role)
    lacks_top_up_key = cell.top_up and party == plan.roster.parties["acb"]
    return plan.smki.keys.credential(party, "ka" if lacks_top_up_key else cell.suffix)
