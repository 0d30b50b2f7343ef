"""Control operations that give the DCC new keys, and have it put them on devices."""

from typing import Annotated, Literal

from msgspec import Meta

from smetsim.engine.operation import Operation, OperationContext
from smetsim_core.errors import InputError
from smetsim_core.gbcs import crypto
from smetsim_core.kernel import stimuli
from smetsim_core.kernel.frame import DCC
from smetsim_core.smki.credential import KeyPair

Seed = Annotated[int, Meta(ge=0, le=2**63 - 1)]


class NewDccKeys(Operation, frozen=True, tag="new_dcc_keys"):
    """Gives the DCC [new keys](../how-to/recover-keys.md) in one of its roles.

    A private key is given as its 32-octet scalar. The result has `key_ids`, which gives each new
    key's identifier by the key's name.
    """

    role: Literal["acb", "transitional_cos"]
    """The Access Control Broker (ACB), or the Transitional Change of Supplier party."""
    seed: Seed = 0
    """Decides each key that is not given."""
    signing_key: bytes | None = None
    """The new private key for signing."""
    agreement_key: bytes | None = None
    """The new private key for key agreement. Only the ACB has one."""
    xml_key: bytes | None = None
    """The new private key for signing XML. Only the ACB has one."""
    issuer: bytes | None = None
    """The certificate of the CA that is to issue the new certificates. It needs `issuer_key`."""
    issuer_key: bytes | None = None
    """The private key of that CA."""

    def apply(self, context: OperationContext) -> None:
        for name in ("signing_key", "agreement_key", "xml_key", "issuer_key"):
            _check_private_key(name, getattr(self, name))
        if self.role != "acb" and (self.agreement_key or self.xml_key):
            raise InputError("the Transitional CoS has only a signing_key")
        if (self.issuer is None) != (self.issuer_key is None):
            raise InputError("give both issuer and issuer_key, or neither")
        issuer = KeyPair(self.issuer_key, self.issuer or b"") if self.issuer_key else None
        keys = {"ds": self.signing_key, "ka": self.agreement_key, "xml": self.xml_key}
        given = {suffix: key for suffix, key in keys.items() if key}
        context.stimuli.append((DCC, stimuli.TakeKeys(self.role, self.seed, given, issuer)))


class NewRoot(Operation, frozen=True, tag="new_root"):
    """Begins a [recovery](../how-to/recover-keys.md), with a new root and new keys for every party.

    The result has `key_ids`, which gives each new key's identifier by the key's name.
    """

    seed: Seed = 0
    """Decides the new keys."""

    def apply(self, context: OperationContext) -> None:
        context.stimuli.append((DCC, stimuli.TakeRoot(self.seed)))


class SendKeys(Operation, frozen=True, tag="send_keys"):
    """Has the DCC send devices the new keys that they lack.

    The result has `sent`, which lists what was sent by the ID of each device.
    """

    device: str | None = None
    """The name or ID of one device. The default is every device that lacks a new key."""

    def apply(self, context: OperationContext) -> None:
        device = None if self.device is None else context.roster.device(self.device)
        context.stimuli.append((DCC, stimuli.SendKeys(device)))


def _check_private_key(name: str, key: bytes | None) -> None:
    if key is None:
        return
    try:
        if len(key) != 32:
            raise ValueError
        crypto.load_private(key)
    except ValueError:
        raise InputError(f"{name}: it is not the 32 octets of a P-256 private key") from None
