"""What a supplier sets for the consumer to see, or not to see."""

import hashlib

from smetsim_core import utc
from smetsim_core.gbcs.use_cases import consumer
from smetsim_core.services.requests import Direct
from smetsim_dcc.duis.bodies.valueless import plain
from smetsim_dcc.duis.element import Element
from smetsim_dcc.duis.service import Dating, Service, Setting

_PRINTABLE = "[ -~]+"


def _message(body: Element, setting: Setting) -> Direct:
    text = body.child("SupplierMessage").text(1, 116, _PRINTABLE)
    return setting.order(consumer.Text(text, issued=setting.now), consumer.ECS10, consumer.GCS07)


def _tenancy(body: Element, setting: Setting) -> Direct:
    element = body.child("RestrictionDateTime")
    if not utc.EPOCH <= (start := element.moment()) < utc.moment(utc.LAST):
        raise element.fault("the simulation runs from 2000 to 2129")
    tenancy = consumer.Tenancy(start, issued=setting.now)
    return setting.order(tenancy, consumer.ECS12, consumer.GCS09)


def _contact(body: Element, setting: Setting) -> Direct:
    contact = consumer.Contact(
        body.child("SupplierName").text(1, 15, _PRINTABLE),
        body.child("SupplierTelephoneNumber").text(1, 18, "[0-9 ]+"),
        issued=setting.now,
    )
    return setting.order(contact, consumer.ECS16, consumer.GCS44)


def _identification(_: Element, setting: Setting) -> Direct:
    digest = hashlib.sha256(f"{setting.target}:{utc.instant(setting.now)}".encode()).digest()
    number = consumer.Text(f"{int.from_bytes(digest, 'big') % 10_000:04}", issued=setting.now)
    return setting.order(number, consumer.ECS50, consumer.GCS36)


SERVICES = (
    Service("3.1", "DisplayMessage", "S", _message, dating=Dating.DCC),
    Service("3.2", "RestrictAccessForChangeOfTenancy", "S", _tenancy, dating=Dating.DCC),
    Service("3.4", "UpdateSupplierName", "S", _contact, dating=Dating.DCC),
    plain("3.5", "DisablePrivacyPIN", "S", consumer.ECS14, consumer.GCS11),
    Service("9.1", "RequestCustomerIdentificationNumber", "S", _identification),
)
