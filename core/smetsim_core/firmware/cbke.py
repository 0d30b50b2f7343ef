"""A stand-in for ZigBee's Certificate-Based Key Establishment.

It is ECDH on P-256, where real CBKE is ECMQV with implicit certificates. A digest stands for the
certificate, so an agreement fails when a device's does not match its key.
"""

from hashlib import sha256

from msgspec import Struct

from smetsim_core.gbcs import crypto


class Offer(Struct, frozen=True, array_like=True):
    device: str
    public_key: bytes
    certificate: bytes


class Party(Struct):
    """`agreements` counts those that it has made, so that each gives a new key."""

    device: str
    certified: bool = True
    agreements: int = 0

    def offer(self) -> Offer:
        public_key = crypto.public_key(self._private_key)
        return Offer(self.device, public_key, _certify(self.device, public_key) * self.certified)

    def agree(self, other: Offer) -> bytes | None:
        """The shared key, or None unless both are certified."""
        if not self.certified or other.certificate != _certify(other.device, other.public_key):
            return None
        secret = crypto.shared_secret(self._private_key, other.public_key)
        self.agreements += 1
        return digest(secret)

    @property
    def _private_key(self) -> bytes:
        return crypto.derive_key("cbke", self.device, self.agreements)


def digest(octets: bytes) -> bytes:
    """Stands for the AES-MMO hash of a link key or an install code."""
    return sha256(octets).digest()[:16]


def mask(key: bytes, octets: bytes) -> bytes:
    """Hides up to 32 octets under a key that is used once, and shows them again."""
    return bytes(a ^ b for a, b in zip(octets, sha256(key).digest(), strict=False))


def _certify(device: str, public_key: bytes) -> bytes:
    return digest(bytes.fromhex(device) + public_key)
