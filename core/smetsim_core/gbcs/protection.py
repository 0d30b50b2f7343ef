"""Signatures, MACs and encrypted fields on whole messages (GBCS 6 and 8)."""

from dataclasses import dataclass
from hashlib import sha256
from hmac import compare_digest

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import ciphers
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from smetsim_core.errors import AuthenticationError
from smetsim_core.gbcs import crypto
from smetsim_core.gbcs.envelope import Kind, Message
from smetsim_core.gbcs.wire import Reader

_ALGORITHM = bytes.fromhex("60857406080300")
_MAC_DATA = bytes.fromhex("110000000000")
_ENCRYPTED = bytes.fromhex("3100000000")
_FOR_ENCRYPTION = 4
_TAG_SIZE = 12


def signed(message: Message, private: bytes) -> Message:
    return message.protected(crypto.sign(private, message.signed_part()), message.mac)


def signature_verifies(message: Message, public: bytes) -> bool:
    if not message.signature:
        return False
    return crypto.verifies(public, message.signed_part(), message.signature)


def with_mac(message: Message, secret: bytes) -> Message:
    if message.signature is None:
        message = message.protected(b"", None)
    return message.protected(message.signature, _mac(message, secret))


def mac_verifies(message: Message, secret: bytes) -> bool:
    return message.mac is not None and compare_digest(message.mac, _mac(message, secret))


@dataclass(frozen=True, slots=True)
class Cipher:
    """Seals and opens the sensitive fields of one message."""

    key: bytes
    iv: bytes

    @classmethod
    def of(cls, message: Message, secret: bytes) -> "Cipher":
        """`secret` is between the device and the recipient: a supplementary party, if any."""
        key = _key(secret, message.originator, _FOR_ENCRYPTION, *message.key_input)
        return cls(key, _iv(message))

    def seal(self, plain: bytes) -> bytes:
        sealed = AESGCM(self.key).encrypt(self.iv, plain, _ENCRYPTED[:1])
        return _ENCRYPTED + sealed[: len(plain) + _TAG_SIZE]

    def open(self, sealed: bytes) -> bytes:
        reader = Reader(sealed)
        reader.expect(_ENCRYPTED, "an encrypted field")
        text = reader.take(max(reader.left - _TAG_SIZE, 0))
        mode = ciphers.modes.GCM(self.iv, reader.take(_TAG_SIZE), _TAG_SIZE)
        decryptor = ciphers.Cipher(ciphers.algorithms.AES(self.key), mode).decryptor()
        decryptor.authenticate_additional_data(_ENCRYPTED[:1])
        try:
            return decryptor.update(text) + decryptor.finalize()
        except InvalidTag:
            raise AuthenticationError("an encrypted field does not open with these keys") from None


def command_tag(secret: bytes, originator: str, target: str, counter: int, data: bytes) -> bytes:
    """A whole GCM tag over other data, keyed as a command's MAC is."""
    key = _key(secret, originator, Kind.COMMAND, counter, target)
    return AESGCM(key).encrypt(bytes.fromhex(originator) + bytes(4), b"", _MAC_DATA + data)


def _key(secret: bytes, originator: str, purpose: int, counter: int, target: str) -> bytes:
    transaction = bytes([9, purpose]) + counter.to_bytes(8)
    other_info = _ALGORITHM + bytes.fromhex(originator) + transaction + bytes.fromhex(target)
    return sha256((1).to_bytes(4) + secret + other_info).digest()[:16]


def _iv(message: Message) -> bytes:
    return bytes.fromhex(message.originator) + bytes(4)


def _mac(message: Message, secret: bytes) -> bytes:
    key = _key(secret, message.originator, message.kind, message.counter, message.target)
    return AESGCM(key).encrypt(_iv(message), b"", _MAC_DATA + message.without_mac())[:_TAG_SIZE]
