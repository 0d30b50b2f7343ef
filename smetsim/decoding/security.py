"""What a set of keys can say of a message's signature, MAC and encrypted fields."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

from smetsim.harness.keys import KeySource
from smetsim_core.errors import AuthenticationError, InputError, WireError
from smetsim_core.gbcs import catalogue, crypto, protection
from smetsim_core.gbcs.envelope import Kind, Message
from smetsim_core.smki import certificates

_BETWEEN_DEVICES = (0x0090, 0x009B)
"""A PPMID's commands to a GSME, whose MAC is the PPMID's and not the ACB's."""


class Outcome(Enum):
    VERIFIED = "verified"
    FAILED = "FAILED"
    NOT_CHECKED = "not checked"


@dataclass(frozen=True)
class Check:
    name: str
    outcome: Outcome
    reason: str


class Verifier:
    """`cipher` is set once an encrypted field has opened."""

    def __init__(self, message: Message, keys: KeySource | None, acb: str) -> None:
        self.cipher: protection.Cipher | None = None
        self._message = message
        self._keys = keys
        self._acb = acb
        self._decryption: Check | None = None

    def open(self, sealed: bytes) -> bytes | None:
        message = self._message
        ends = (message.originator, message.key_input[1])
        try:
            cipher = self.cipher or protection.Cipher.of(message, self._secret(*ends))
            plain = cipher.open(sealed)
        except InputError as error:
            self._decryption = Check("Encryption", Outcome.NOT_CHECKED, str(error))
        except (AuthenticationError, WireError):
            reason = f"a field does not decrypt with {_keys_of(*ends)}"
            self._decryption = Check("Encryption", Outcome.FAILED, reason)
        else:
            opened = Check("Encryption", Outcome.VERIFIED, f"decrypted with {_keys_of(*ends)}")
            self.cipher, self._decryption = cipher, self._decryption or opened
            return plain
        return None

    def checks(self) -> list[Check]:
        found = (self._signature(), self._mac(), self._decryption)
        return [check for check in found if check]

    def _signature(self) -> Check | None:
        message, signer = self._message, self._message.originator
        if message.signature:
            return _judge(
                "Signature",
                f"the signing certificate of {signer}",
                lambda: protection.signature_verifies(message, self._public(signer, "ds")),
            )
        case = catalogue.BY_CODE.get(message.code)
        if message.kind is not Kind.COMMAND and message.mac is None:
            return Check("Signature", Outcome.FAILED, "it has neither a signature nor a MAC")
        if message.kind is Kind.COMMAND and case and case.needs_signature(message):
            if message.mac is None:
                return Check("Signature", Outcome.NOT_CHECKED, "a Pre-Command is not yet signed")
            return Check("Signature", Outcome.FAILED, f"{case.name} needs one, and it has none")
        return None

    def _mac(self) -> Check | None:
        message = self._message
        is_command = message.kind is Kind.COMMAND
        if message.mac is None:
            case = catalogue.BY_CODE.get(message.code)
            if is_command and (case is None or case.needs_mac(message)):
                return Check("MAC", Outcome.NOT_CHECKED, "it has none yet; the DCC adds it")
            return None
        by_acb = is_command and message.code not in _BETWEEN_DEVICES
        ends = (self._acb if by_acb else message.originator, message.target)
        return _judge(
            "MAC", _keys_of(*ends), lambda: protection.mac_verifies(message, self._secret(*ends))
        )

    def _source(self) -> KeySource:
        if self._keys is None:
            raise InputError("no keys were given")
        return self._keys

    def _public(self, entity: str, suffix: str) -> bytes:
        try:
            return certificates.read(self._source().certificate(entity, suffix)).public_key
        except WireError as error:
            raise InputError(f"the certificate {entity}-{suffix}: {error}") from None

    def _secret(self, one: str, other: str) -> bytes:
        """Either end's private key will do, with the other's certificate."""
        keys, problems = self._source(), []
        for private, public in ((one, other), (other, one)):
            try:
                key = keys.private_key(private, "ka")
                return crypto.shared_secret(key, self._public(public, "ka"))
            except InputError as error:
                problems.append(str(error))
        raise InputError(", and ".join(problems))


def _keys_of(one: str, other: str) -> str:
    return f"the key agreement keys of {one} and {other}"


def _judge(name: str, keys: str, verifies: Callable[[], bool]) -> Check:
    try:
        if verifies():
            return Check(name, Outcome.VERIFIED, f"it matches {keys}")
    except InputError as error:
        return Check(name, Outcome.NOT_CHECKED, str(error))
    return Check(name, Outcome.FAILED, f"it does not match {keys}")
