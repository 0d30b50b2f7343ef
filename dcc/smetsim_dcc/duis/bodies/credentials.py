"""Organisations' and devices' certificates."""

from typing import Any

from smetsim_core.services import requests as r
from smetsim_dcc.duis.bodies.installation import mpxn
from smetsim_dcc.duis.element import Element
from smetsim_dcc.duis.names import ROLE_NAMES
from smetsim_dcc.duis.service import Dating, Reader, Service, Setting

_ROLES: dict[str, Any] = {name: role.label for role, name in ROLE_NAMES.items()}
_USERS = {name: _ROLES[name] for name in ("Supplier", "NetworkOperator", "LoadController")}
_KEYS: dict[str, r.KeyName] = {"Digital Signature": "signing", "Key Agreement": "agreement"}
_CERTIFICATES = {
    "signing": "DigitalSigningCertificate",
    "agreement": "KeyAgreementCertificate",
    "top_up": "KeyAgreementTopUpCertificate",
}


def _replacement(body: Element, setting: Setting, whose: str, new: Element) -> dict[str, Any]:
    """The fields that all the requests to replace credentials share."""
    floors = {"floor": "FloorSeqNumber", "top_up_floor": "PrepaymentTopUpFloorSeqNumber"}
    path = body.child("CertificationPathCertificates").children("Certificate", 1, 3)
    given = {key: e.base64() for key, name in _CERTIFICATES.items() if (e := new.maybe(name))}
    if not given:
        raise new.fault("it has no certificate")
    return {
        **given,
        **{
            k: e.integer(0, 2**63 - 1)
            for k, name in floors.items()
            if (e := body.maybe(whose + name))
        },
        "target": setting.target,
        "path": tuple(certificate.base64() for certificate in path),
        "time_checks": body.child("ApplyTimeBasedCPVChecks").boolean(),
        "execution_time": setting.execution_time,
    }


def _update(body: Element, setting: Setting) -> r.ServiceRequest:
    role = body.child("RemotePartyRole").one_of(_USERS)
    new = body.child("ReplacementCertificates").child("SupplierOrNetworkOperatorCertificates")
    return r.UpdateCredentials(role=role, **_replacement(body, setting, "RemoteParty", new))


def _handover(body: Element, setting: Setting) -> r.ServiceRequest:
    role, new = body.child("RemotePartyRole").one_of(_USERS), body.child("ReplacementCertificates")
    new.child(_CERTIFICATES["signing"])
    return r.RequestHandover(role=role, **_replacement(body, setting, "RemoteParty", new))


def _change_of_supplier(body: Element, setting: Setting) -> r.ServiceRequest:
    new = body.child("SupplierReplacementCertificates")
    new.child(_CERTIFICATES["signing"])
    body.child("SupplierFloorSeqNumber")
    mpxn(body.child("ImportMPxN"))
    return r.ChangeOfSupplier(**_replacement(body, setting, "Supplier", new))


def _opt_out(body: Element, setting: Setting) -> r.ServiceRequest:
    new = body.child("ReplacementCertificates")
    new.child(_CERTIFICATES["agreement"])
    body.child("ExecutionDateTime")
    body.child("ACBFloorSeqNumber")
    return r.OptOut(**_replacement(body, setting, "ACB", new))


def _read(body: Element, setting: Setting) -> r.ServiceRequest:
    roles = tuple(role.one_of(_ROLES) for role in body.children("RemotePartyRole", 1, 7))
    return r.ReadCredentials(target=setting.target, roles=roles)


def _which_key(kind: type[r.IssueCredentials]) -> Reader:
    return lambda body, s: kind(target=s.target, key=body.child("CredentialType").one_of(_KEYS))


def _store(body: Element, setting: Setting) -> r.ServiceRequest:
    certificate = body.child("DeviceCertificate").base64()
    return r.UpdateDeviceCertificate(target=setting.target, certificate=certificate)


SERVICES = (
    Service("6.15.1", "UpdateSecurityCredentialsKRP", "SNL", _update, True, Dating.DEVICE),
    Service("6.15.2", "UpdateSecurityCredentialsDevice", "S", _store, True),
    Service("6.17", "IssueSecurityCredentials", "S", _which_key(r.IssueCredentials), True),
    Service("6.21", "RequestHandoverOfDCCControlledDevice", "S", _handover, dating=Dating.DCC),
    Service("6.23", "UpdateSecurityCredentialsCoS", "S", _change_of_supplier, dating=Dating.DEVICE),
    Service("6.24.1", "RetrieveDeviceSecurityCredentialsKRP", "SNL", _read),
    Service(
        "6.24.2",
        "RetrieveDeviceSecurityCredentialsDevice",
        "S",
        _which_key(r.ReadDeviceCertificate),
        critical=True,
    ),
    Service("8.5", "ServiceOptOut", "S", _opt_out, dating=Dating.DCC),
)
