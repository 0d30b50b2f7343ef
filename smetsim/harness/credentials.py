"""A party's own cryptography: it signs commands, and verifies and decrypts what devices send."""

from typing import Any

from smetsim.harness.keys import KeySource
from smetsim_core.errors import AuthenticationError
from smetsim_core.gbcs import catalogue, crypto, protection
from smetsim_core.gbcs.envelope import Message
from smetsim_core.smki import certificates


class Credentials:
    def __init__(self, party: str, keys: KeySource) -> None:
        self._party = party
        self._keys = keys

    def sign(self, message: Message) -> Message:
        return protection.signed(message, self._keys.private_key(self._party, "ds"))

    def secret_with(self, device: str) -> bytes:
        own = self._keys.private_key(self._party, "ka")
        return crypto.shared_secret(own, self._public_key(device, "ka"))

    def verify(self, message: Message) -> None:
        """A MAC is keyed for its target, so a supplementary party has no way to check it."""
        device = message.originator
        if message.signature:
            genuine = protection.signature_verifies(message, self._public_key(device, "ds"))
        elif message.mac and message.target != self._party:
            genuine = True
        else:
            genuine = protection.mac_verifies(message, self.secret_with(device))
        if not genuine:
            name = catalogue.name_of(message.code)
            raise AuthenticationError(f"{name} from {device} does not verify with its certificate")

    def read_response(self, response: Message) -> Any:
        self.verify(response)
        form = catalogue.BY_CODE[response.code].payload
        cipher = None
        if form.encrypted:
            cipher = protection.Cipher.of(response, self.secret_with(response.originator))
        return form.read_response(response, cipher)

    def _public_key(self, device: str, suffix: str) -> bytes:
        return certificates.read(self._keys.certificate(device, suffix)).public_key
