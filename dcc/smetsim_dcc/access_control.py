"""The Access Control Broker: it checks a party's command and vouches for it with a MAC."""

from typing import Any

from msgspec import Struct

from smetsim_core.errors import WireError
from smetsim_core.gbcs import catalogue, crypto, protection
from smetsim_core.gbcs.envelope import Message
from smetsim_core.gbcs.use_case import UseCase
from smetsim_core.ids import Role
from smetsim_dcc import anomaly
from smetsim_dcc.inventory import Inventory
from smetsim_dcc.refusal import Reason, RefusedError

_REGISTERED_ROLES = (Role.SUPPLIER, Role.NETWORK_OPERATOR, Role.LOAD_CONTROLLER)


class AccessControl(Struct):
    id: str
    agreement_key: bytes
    thresholds: list[anomaly.Threshold] = []

    def vouch(self, inventory: Inventory, command: Message, now: int) -> Message:
        case = catalogue.BY_CODE.get(command.code)
        if case is None:
            raise RefusedError(Reason.SERVICE, f"0x{command.code:04X} is no command's message code")
        check_authority(inventory, command.originator, command.target, case)
        _check_signature(inventory, command, case)
        try:
            if case.form:
                case.form.read_command(command)
        except WireError as error:
            raise RefusedError(Reason.BODY, f"the payload is not {case.name}'s: {error}") from None
        anomaly.count(self.thresholds, command.originator, command.code, now)
        key = inventory.device(command.target).agreement_key
        if key is None or not case.needs_mac(command):
            return command
        return protection.with_mac(command, crypto.shared_secret(self.agreement_key, key))


def check_authority(inventory: Inventory, party: str, target: str, case: UseCase[Any, Any]) -> None:
    role, entry = inventory.party(party).role, inventory.device(target)
    if entry.type not in case.targets:
        raise RefusedError(Reason.DEVICE_TYPE, f"{case.name} is no {entry.type.name} command")
    if role not in case.roles:
        raise RefusedError(Reason.ROLE, f"the role {role.label} may not send {case.name}")
    if role in _REGISTERED_ROLES and party not in entry.registered:
        raise RefusedError(
            Reason.NOT_REGISTERED, f"{party} is not the registered {role.label} for {target}"
        )


def _check_signature(inventory: Inventory, command: Message, case: UseCase[Any, Any]) -> None:
    if not case.needs_signature(command):
        if command.signature:
            raise RefusedError(Reason.BODY, f"{case.name} is not critical and takes no signature")
        return
    if not command.signature:
        raise RefusedError(Reason.AUTHENTICATION, f"{case.name} is critical and needs a signature")
    if not protection.signature_verifies(command, inventory.party(command.originator).signing_key):
        raise RefusedError(
            Reason.AUTHENTICATION,
            f"the signature does not verify with this home's key for {command.originator}",
        )
