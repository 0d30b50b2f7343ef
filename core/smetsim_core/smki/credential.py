"""What a device or the DCC keeps of a certificate."""

from enum import IntEnum

from msgspec import Struct

from smetsim_core.ids import Role


class KeyUsage(IntEnum):
    """What a key is for, numbered as the bits of the X.509 extension."""

    DIGITAL_SIGNATURE = 0
    KEY_AGREEMENT = 4
    KEY_CERT_SIGN = 5


class Credential(Struct, frozen=True, omit_defaults=True):
    """`entity` is None for a CA. `role` is the subject's OU, which a device does not have.

    `contingency` is a root's wrapped contingency key, if it has one.
    """

    entity: str | None
    role: int | None
    usage: KeyUsage
    public_key: bytes
    key_id: bytes
    contingency: bytes = b""

    def has_role(self, role: Role) -> bool:
        return self.role == role


class KeyPair(Struct, frozen=True):
    """A private key and its DER certificate."""

    private_key: bytes
    certificate: bytes
