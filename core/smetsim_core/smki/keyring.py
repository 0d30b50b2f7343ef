"""All the keys of one home: those that the user brought, and the rest derived from its seed."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from smetsim_core.errors import InputError
from smetsim_core.gbcs import crypto
from smetsim_core.ids import Role
from smetsim_core.smki import certificates
from smetsim_core.smki.certificates import Authority
from smetsim_core.smki.credential import Credential, KeyPair, KeyUsage

USAGES = {
    "ds": KeyUsage.DIGITAL_SIGNATURE,
    "ka": KeyUsage.KEY_AGREEMENT,
    "pp-ka": KeyUsage.KEY_AGREEMENT,
    "xml": KeyUsage.DIGITAL_SIGNATURE,
}
"""By the suffix of a key's name: signing, key agreement, top-up and XML signing."""

SUFFIXES = {
    Role.SUPPLIER: ("ds", "ka", "pp-ka", "xml"),
    Role.NETWORK_OPERATOR: ("ds", "ka", "xml"),
    Role.LOAD_CONTROLLER: ("ds", "ka", "xml"),
    Role.ACB: ("ds", "ka", "xml"),
    Role.WAN_PROVIDER: ("ds", "ka"),
    Role.TRANSITIONAL_COS: ("ds",),
    Role.RECOVERY: ("ds",),
    Role.OTHER: ("ka", "xml"),
}
_XML_USER, _XML_DCC = 87, 89

ISSUER_NAME = "smetsim organisations"
ROOT, ISSUER, CONTINGENCY = "smetsim-root", "smetsim-issuing", "smetsim-contingency"
"""The names of the root's key, of the one that certifies organisations, and of the root's spare."""


@dataclass
class Keys:
    """DER certificates and private scalars by name, such as `90b3d51f30010000-ds`."""

    certificates: dict[str, bytes] = field(default_factory=dict)
    private_keys: dict[str, bytes] = field(default_factory=dict)
    authorities: dict[str, bytes] = field(default_factory=dict)

    def __repr__(self) -> str:
        """It shows no key, as a failed assertion may print it into a log."""
        return (
            f"<Keys: {len(self.certificates)} certificates, {len(self.private_keys)} private keys>"
        )

    def credential(self, entity: str, suffix: str) -> Credential:
        return certificates.read(self.certificate(entity, suffix))

    def certificate(self, entity: str, suffix: str) -> bytes:
        return _find(self.certificates, entity, suffix, "certificate")

    def private_key(self, entity: str, suffix: str) -> bytes:
        return _find(self.private_keys, entity, suffix, "private key")

    def pair(self, entity: str, suffix: str) -> KeyPair:
        return KeyPair(self.private_key(entity, suffix), self.certificate(entity, suffix))


class Smki:
    """A root, an issuer for organisations and one for devices, and what they have certified."""

    def __init__(self, seed: int, brought: Keys | None = None) -> None:
        self._seed = seed
        self._brought = brought or Keys()
        self.contingency_key = self._derive("contingency")
        self.root = Authority.root(self._derive("root"), "smetsim", self.contingency_key)
        self.issuer = self.root.subordinate(self._derive("issuing"), ISSUER_NAME)
        self.device_issuer = self.root.subordinate(self._derive("devices"), "smetsim devices")
        self.imported_issuers = list(self._brought.authorities.values())
        self.keys = Keys(
            private_keys={
                ISSUER: self.issuer.keys.private_key,
                CONTINGENCY: self.contingency_key,
                "smetsim-devices": self.device_issuer.keys.private_key,
            },
            authorities={
                **self._brought.authorities,
                ROOT: self.root.keys.certificate,
                ISSUER: self.issuer.keys.certificate,
                "smetsim-devices": self.device_issuer.keys.certificate,
            },
        )

    def enrol_party(self, party: str, role: Role) -> None:
        """A party that brought a certificate alone keeps its private key to itself."""
        for suffix in SUFFIXES[role]:
            name = f"{party}-{suffix}"
            private_key = self._brought.private_keys.get(name)
            certificate = self._brought.certificates.get(name)
            if certificate is None:
                private_key = private_key or self._derive(name)
                certificate = certify(self.issuer, party, role, suffix, private_key)
            elif suffix != "xml" and not certificates.read(certificate).has_role(role):
                raise InputError(f"{name}.pem is not a certificate for the role {role.label}")
            elif private_key is None and role is Role.ACB:
                raise InputError(f"{name}.key is missing: the DCC acts with the ACB's private keys")
            self._keep(name, certificate, private_key)

    def enrol_device(self, device: str) -> None:
        for suffix in ("ds", "ka"):
            name = f"{device}-{suffix}"
            private_key = self._brought.private_keys.get(name)
            certificate = self._brought.certificates.get(name)
            if private_key is None or certificate is None:
                private_key = private_key or self._derive(name)
                public_key = crypto.public_key(private_key)
                certificate = self.device_issuer.certify_device(device, USAGES[suffix], public_key)
            self._keep(name, certificate, private_key)

    def device_serials(self, device: str) -> Iterator[int]:
        """The serial numbers of the certificates that `enrol_device` gives."""
        for name in (f"{device}-ds", f"{device}-ka"):
            private_key = self._brought.private_keys.get(name)
            if private_key and name in self._brought.certificates:
                yield certificates.serial_of(self._brought.certificates[name])
            else:
                public_key = crypto.public_key(private_key or self._derive(name))
                yield certificates.device_serial(public_key)

    def was_brought(self, party: str, suffix: str) -> bool:
        name = f"{party}-{suffix}"
        return name in self._brought.certificates or name in self._brought.private_keys

    def _keep(self, name: str, certificate: bytes, private_key: bytes | None) -> None:
        self.keys.certificates[name] = certificate
        if private_key:
            self.keys.private_keys[name] = private_key

    def _derive(self, name: str) -> bytes:
        return crypto.derive_key("smetsim", self._seed, name)


def certify(issuer: Authority, party: str, role: Role, suffix: str, private_key: bytes) -> bytes:
    """The certificate for the party's key that has that suffix."""
    unit = role if suffix != "xml" else _XML_DCC if role is Role.ACB else _XML_USER
    return issuer.certify_party(party, unit, USAGES[suffix], crypto.public_key(private_key))


def _find(table: dict[str, bytes], entity: str, suffix: str, what: str) -> bytes:
    try:
        return table[f"{entity}-{suffix}"]
    except KeyError:
        raise InputError(f"there is no {what} named {entity}-{suffix}") from None
