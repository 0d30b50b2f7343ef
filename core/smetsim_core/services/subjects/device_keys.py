"""A device's own keys and certificates."""

from typing import Literal

from smetsim_core.errors import InputError
from smetsim_core.gbcs.use_cases import device_keys as keys
from smetsim_core.services.mmc import values as v
from smetsim_core.services.request import Body, DeviceRequest, Example, Shortcut
from smetsim_core.services.setting import Case, Given, Sender, Setting
from smetsim_core.services.xml.codecs import words
from smetsim_core.services.xml.shapes import Leaf
from smetsim_core.services.xml.tree import Content, optional
from smetsim_core.smki.credential import KeyUsage

KeyName = Literal["signing", "agreement"]

_USAGES = {"signing": KeyUsage.DIGITAL_SIGNATURE, "agreement": KeyUsage.KEY_AGREEMENT}
_KEY = Leaf(
    "CredentialType", "key", words({"Digital Signature": "signing", "Key Agreement": "agreement"})
)


class IssueCredentials(DeviceRequest, frozen=True, kw_only=True, tag="6.17"):
    """Have a device make a new key, and give a request for its certificate."""

    title = "Issue Security Credentials"
    returns = "The request for a certificate, as DER."
    sent_by = "IG W"
    cases = (keys.CS02C,)
    critical = True
    example = Example(key="signing")
    xml = Body("IssueSecurityCredentials", _KEY)

    key: KeyName

    def arguments(self, setting: Setting) -> keys.WhichKey:
        return keys.WhichKey(_USAGES[self.key])

    @staticmethod
    def succeeded(result: keys.Issued) -> bool:
        return result.der is not None

    @staticmethod
    def mmc(result: keys.Issued, case: Case) -> Content:
        words = "success invalidKeyUsage keyPairGenerationFailed cRProductionFailed"
        status = v.status("IssueCredentialsResponseCode", result.error or 0, words)
        return status, optional("CertificationRequest", result.der)


class ReadDeviceCertificate(IssueCredentials, frozen=True, kw_only=True, tag="6.24.2"):
    """The certificate that a device holds for one of its keys."""

    title = "Retrieve Device Security Credentials (Device)"
    returns = "The certificate, as DER."
    cases = (keys.CS02E,)
    critical = True
    xml = Body("RetrieveDeviceSecurityCredentialsDevice", _KEY)

    @staticmethod
    def mmc(result: keys.Issued, case: Case) -> Content:
        words = "success invalidKeyUsage noCertificateHeld certificateRetrievalFailure"
        status = v.status("RetrieveDeviceSecurityCredentialsStatusCode", result.error or 0, words)
        return status, optional("Certificate", result.der)


class UpdateDeviceCertificate(DeviceRequest, frozen=True, kw_only=True, tag="6.15.2"):
    """Give a device the `certificate`, as DER, for the key that 6.17 had it make."""

    title = "Update Security Credentials (Device)"
    returns = "The device's status code."
    sent_by = "IG W"
    cases = (keys.CS02D,)
    critical = True
    shortcuts = (
        Shortcut("csr", bytes, "The request from 6.17, to be certified in place of `certificate`"),
    )
    from_files = "certificate=@device.pem"
    xml = Body("UpdateSecurityCredentialsDevice", Leaf("DeviceCertificate", "certificate"))

    certificate: bytes

    def arguments(self, setting: Setting) -> keys.StoreCertificate:
        return keys.StoreCertificate(self.certificate)

    @classmethod
    async def complete(cls, given: Given, sender: Sender) -> Given:
        if {"csr", "certificate"} <= given.keys():
            raise InputError("give csr or certificate, but not both")
        csr = given.pop("csr", None)
        return given if csr is None else given | {"certificate": await sender.certify(csr)}

    @classmethod
    def example_for(cls, sender: Sender, target: str) -> Given:
        return {"certificate": sender.certificate(target, "ds")}

    @staticmethod
    def succeeded(result: keys.Stored) -> bool:
        return result.status is keys.CertificateStatus.SUCCESS

    @staticmethod
    def mmc(result: keys.Stored, case: Case) -> Content:
        words = (
            "success invalidCertificate wrongDeviceIdentity invalidKeyUsage"
            " noCorrespondingKeyPairGenerated wrongPublicKey certificateStorageFailed"
            " privateKeyChangeFailed"
        )
        return v.status("UpdateSecurityCredentialsResponseCode", result.status, words)
