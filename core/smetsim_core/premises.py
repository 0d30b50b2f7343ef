"""Names of things in the industry: meter points, premises and certified products."""

import re
from typing import Annotated, Literal

from msgspec import Meta, Struct

from smetsim_core.errors import InputError
from smetsim_core.gbcs.versions import Version
from smetsim_core.ids import DeviceType


def parse_mpxn(text: str) -> str:
    digits = re.sub(r"[\s-]", "", text)
    if not re.fullmatch(r"[0-9]{1,13}", digits):
        raise InputError(f"{text[:40]!r} is not an MPAN or MPRN: write up to 13 digits")
    return digits


def parse_area(text: str) -> str:
    """A postcode, or the start of one: its area, district or sector."""
    written = " ".join(text.upper().split())
    if whole := re.fullmatch(r"([A-Z]{1,2}[0-9][A-Z0-9]?) ?([0-9][A-Z]{2})", written):
        return f"{whole[1]} {whole[2]}"
    if not re.fullmatch(r"[A-Z]{1,2}([0-9][A-Z0-9]?( [0-9])?)?", written):
        raise InputError(f"{text[:40]!r} is not a postcode, such as M22 0RR")
    return written


def parse_postcode(text: str) -> str:
    postcode = parse_area(text)
    if not re.search(r" [0-9][A-Z]{2}$", postcode):
        raise InputError(f"{text[:40]!r} is not a whole postcode, such as M22 0RR")
    return postcode


def within(postcode: str, area: str) -> bool:
    """M2 is not the start of M22, nor M of ME."""
    district = postcode.partition(" ")[0]
    return area in (postcode, postcode[:-2], district, re.split("[0-9]", district)[0])


def plain_address(text: str) -> str:
    """An Address Identifier, such as a house number, in the form in which two are compared."""
    return " ".join(text.upper().replace(",", " ").split())


InstallCode = Annotated[bytes, Meta(min_length=6, max_length=16)]
Uprn = Annotated[int, Meta(ge=1, lt=10**12)]
Address = Annotated[str, Meta(max_length=30)]
Region = Literal["north", "central", "south", "unknown"]
Mpxn = Annotated[str, Meta(extra={"read": parse_mpxn})]
Postcode = Annotated[str, Meta(extra={"read": parse_postcode})]
Area = Annotated[str, Meta(extra={"read": parse_area})]
Label = Annotated[str, Meta(max_length=30, extra={"read": lambda text: text.strip().upper()})]


class Premises(Struct, frozen=True):
    """Where a home is. `region` is its WAN's."""

    uprn: int
    postcode: str
    address: str
    region: str

    def is_at(self, postcode: str, address: str) -> bool:
        return (postcode, plain_address(address)) == (self.postcode, plain_address(self.address))


FIRST_FIRMWARE = "0002012F"
"""The version that every emulated device is made with."""


class Product(Struct, frozen=True):
    """An entry of the Certified Products List. Its defaults are those of smetsim's devices."""

    type: Literal["esme", "gsme", "chf", "hcalcs", "ppmid", "ihd", "cad"]
    """The type of device."""
    manufacturer: Label = "AB01"
    """The manufacturer's code."""
    model: Label = "010A030B"
    """The model's code."""
    firmware: Label = FIRST_FIRMWARE
    """The firmware version."""
    gbcs_version: Version | None = None
    """The version of GBCS that the inventory gives a device that is notified as this product."""

    @property
    def name(self) -> tuple[str, ...]:
        """What 12.2 says of it, by which it is found in the list."""
        return self.type, self.manufacturer, self.model, self.firmware

    @property
    def device_type(self) -> DeviceType:
        return DeviceType.IHD if self.type == "cad" else DeviceType[self.type.upper()]
