"""The tables of the home file, with their keys and defaults."""

from typing import Annotated, Any, ClassVar, Literal

from msgspec import Meta, Struct, field, structs

from smetsim_core.assumptions import GBCS_VERSION
from smetsim_core.documents import Id, unknown
from smetsim_core.durations import counted_in
from smetsim_core.errors import InputError
from smetsim_core.gbcs.versions import Versions
from smetsim_core.ids import Role, parse_id
from smetsim_core.premises import (
    Address,
    Area,
    InstallCode,
    Mpxn,
    Postcode,
    Product,
    Region,
    Uprn,
    within,
)
from smetsim_core.user_roles import UserRole, remote_party_role, roles_known_as

MAX_VOLTS, MAX_LOAD = 1_000, 1_000_000
TEN_YEARS = 10 * 366 * 86_400

Seconds = Annotated[float, Meta(ge=0, le=TEN_YEARS), counted_in("seconds")]
Offset = Annotated[float, Meta(ge=-10 * TEN_YEARS, le=10 * TEN_YEARS), counted_in("seconds")]
_WHOLE_SECONDS = counted_in("seconds", whole=True)
Ppm = Annotated[float, Meta(ge=-500_000, le=500_000)]
Reading = Annotated[int, Meta(ge=0, lt=2**32)]
Load = Annotated[int, Meta(ge=0, le=MAX_LOAD)]
Household = Literal["household"]
DeviceName = Literal["esme", "gsme", "hcalcs", "ppmid", "ihd", "hht"]
RoleName = Literal[
    "import_supplier", "export_supplier", "gas_supplier", "electricity_distributor",
    "gas_transporter", "registered_supplier_agent", "other_user", "load_controller",
]  # fmt: skip


def word(text: str) -> str:
    """A name or key in its one form."""
    return text.strip().lower().replace("-", "_").replace(" ", "_")


BY_ROLE = "by_role"
Name = Annotated[str, Meta(extra={"read": word})]
Pence = Annotated[float, Meta(ge=0, le=10_000)]


Hardware = Annotated[int, Meta(ge=0, le=0xFFFF)] | Literal["any"]


class Table(Struct, frozen=True, kw_only=True):
    pass


class DeviceConfig(Table, frozen=True, kw_only=True):
    spare: bool = False
    """True leaves the device in its box, away from the premises, until it is fitted."""


class MemberConfig(DeviceConfig, frozen=True, kw_only=True):
    """A device that joins a hub's SMHAN."""

    id: Id
    """The device's ID."""
    install_code: InstallCode
    """The ZigBee install code with which the device joins the SMHAN."""
    paired_with: Name = ""
    """The name of a hub, such as `"hub"`, whose Device Log has the device before installation."""


class TariffConfig(Table, frozen=True, kw_only=True):
    """A flat tariff."""

    pence_per_kwh: Pence = 0
    """The price of each kWh."""
    standing_charge_pence: Pence = 0
    """The charge for each day."""


class MeterConfig(MemberConfig, frozen=True, kw_only=True):
    """A device that is at a meter point and has a Clock."""

    point_key: ClassVar[str]

    supplier: str = "supplier"
    """The registered supplier. Its keys are in the device's cells from the `installed` stage on."""
    network_operator: str = "network_operator"
    """The registered network operator."""
    agent: str = BY_ROLE
    """The Registered Supplier Agent: a party's name, `""` for none, or `"by_role"` for the first
    party that has the role.
    """
    tariff: TariffConfig = field(default_factory=TariffConfig)
    """The tariff with which the meter leaves the factory."""
    gbcs_version: Versions = GBCS_VERSION
    """The [version of GBCS](gbcs-versions.md), from 1.0 to 4.3, which decides the device's use
    cases. A fleet's homes take a list of versions in turn.
    """
    hardware_version: Hardware = "any"
    """A number that a firmware image's range of hardware versions must hold."""
    drift_ppm: Ppm = 0
    """How fast the Clock gains, in parts per million. 100 gains 8.64 s a day."""
    battery_clock: bool = False
    """True keeps the device's time and Time Status through a power cut."""
    battery_seconds: Seconds = TEN_YEARS
    """The longest power cut that the Clock's battery lasts."""
    supplier_cells: Name = "by_stage"
    """Whose keys the supplier's Trust Anchor Cells start with: `"acb"` or any supplier. With
    `"by_stage"`, the home's stage decides.
    """

    @property
    def mpxn(self) -> str:
        return str(getattr(self, self.point_key))


class EsmeConfig(MeterConfig, frozen=True, kw_only=True):
    """The electricity meter (ESME)."""

    point_key = "mpan"

    export_supplier: str = BY_ROLE
    """The registered export supplier: a party's name, `""` for none, or `"by_role"` for the first
    party that has the role.
    """
    elements: Literal[1, 2] = 1
    """2 makes a twin-element meter, which has one phase."""
    id: Id = "00db1234567890a0"
    install_code: InstallCode = b"0123456789ABCDEF"
    mpan: Mpxn = "1312345678111"
    """The meter point."""
    network_operator_cells: Name = "by_stage"
    """As `supplier_cells`, for the network operator's cells. It also takes `"network_operator"`."""
    import_wh: Reading = 0
    """The first reading, in Wh."""
    load_watts: Load | Household = "household"
    """A steady load in watts, or `"household"` for a household's daily pattern."""
    export_watts: Load = 0
    """Steady generation, in watts."""
    phases: Literal[1, 3] = 1
    """The number of phases."""
    volts: Annotated[float, Meta(ge=1, le=MAX_VOLTS)] = 230
    """The voltage on each phase, until `smetsim voltage` changes it."""
    operational_updates: bool = False
    """True sends ECS200 at each change of a proportional controller's level."""


class SapcConfig(MeterConfig, frozen=True, kw_only=True):
    """A Standalone Auxiliary Proportional Controller (SAPC). It takes no `tariff`."""

    point_key = "mpan"

    mpan: Mpxn
    """The meter point. Give an ESME's MPAN to share that ESME's meter point and parties."""
    export_supplier: str = BY_ROLE
    """The registered export supplier, as for an ESME."""
    network_operator_cells: Name = "by_stage"
    """Whose keys the network operator's cells start with, as for an ESME."""
    operational_updates: bool = False
    """True sends ECS200 at each change of a proportional controller's level."""


class GsmeConfig(MeterConfig, frozen=True, kw_only=True):
    """The gas meter (GSME), which listens every 30 minutes. Its supplier is also the GPF's."""

    point_key = "mprn"

    id: Id = "00db1234567890a1"
    install_code: InstallCode = b"GSME456789ABCDEF"
    mprn: Mpxn = "1234567890"
    """The meter point."""
    sub_ghz: bool = False
    """True puts the meter on the [Sub GHz](sub-ghz.md) band."""
    consumption_litres: Reading = 0
    """The first reading, in litres."""
    flow_litres_per_hour: Load | Household = "household"
    """A steady flow, or `"household"` for a household's daily pattern."""


class PpmidConfig(MemberConfig, frozen=True, kw_only=True):
    """The Prepayment Interface Device (PPMID)."""

    id: Id = "00db1234567890a4"
    install_code: InstallCode = b"PPMID56789ABCDEF"
    gbcs_version: Versions = GBCS_VERSION
    """The [version of GBCS](gbcs-versions.md), as for a meter."""
    hardware_version: Hardware = "any"
    """A number that a firmware image's range of hardware versions must hold."""


class HcalcsConfig(MemberConfig, frozen=True, kw_only=True):
    """The HAN Connected Auxiliary Load Control Switch (HCALCS)."""

    id: Id = "00db1234567890a5"
    install_code: InstallCode = b"HCALCS6789ABCDEF"
    esme: Name = ""
    """The name of the ESME or SAPC that drives the switch. The default is the first ESME."""
    gbcs_version: Versions = GBCS_VERSION
    """The [version of GBCS](gbcs-versions.md), as for a meter."""
    hardware_version: Hardware = "any"
    """A number that a firmware image's range of hardware versions must hold."""


class IhdConfig(MemberConfig, frozen=True, kw_only=True):
    """The In-Home Display (IHD)."""

    id: Id = "00db1234567890a7"
    install_code: InstallCode = b"IHD3456789ABCDEF"


class HhtConfig(MemberConfig, frozen=True, kw_only=True):
    """The installer's Hand Held Terminal (HHT)."""

    id: Id = "00db1234567890b0"
    install_code: InstallCode = b"HHT3456789ABCDEF"


class CadConfig(MemberConfig, frozen=True, kw_only=True):
    """A [Consumer Access Device](consumer-data.md) (CAD)."""

    interval_seconds: Annotated[int, Meta(ge=10, le=86_400), _WHOLE_SECONDS] = 300
    """How often the CAD reads the meters."""


class HubConfig(DeviceConfig, frozen=True, kw_only=True):
    """The hub, with its Communications Hub Function (CHF) and Gas Proxy Function (GPF)."""

    chf_id: Id = "00db1234567890a2"
    """The CHF's ID."""
    gpf_id: Id = "00db1234567890a3"
    """The GPF's ID."""
    drift_ppm: Ppm = 0
    """How fast the hub's Clock gains, in parts per million."""
    holdover_seconds: Seconds = 86_400
    """How long the hub shares its time without the WAN, unless it drifts by 10 s first."""
    gbcs_version: Versions = GBCS_VERSION
    """The [version of GBCS](gbcs-versions.md) of both the CHF and the GPF."""
    hardware_version: Hardware = "any"
    """A number that a firmware image's range of hardware versions must hold."""
    dual_band: bool = True
    """False leaves the hub with no Sub GHz radio."""


KINDS: dict[str, type[DeviceConfig]] = {
    "hub": HubConfig,
    "esme": EsmeConfig,
    "sapc": SapcConfig,
    "gsme": GsmeConfig,
    "hcalcs": HcalcsConfig,
    "ppmid": PpmidConfig,
    "ihd": IhdConfig,
    "cad": CadConfig,
    "hht": HhtConfig,
}


def kind_of(table: DeviceConfig) -> str:
    return next(kind for kind, its in KINDS.items() if isinstance(table, its))


def as_dict(table: Table) -> dict[str, Any]:
    return structs.asdict(table)


class WanConfig(Table, frozen=True, kw_only=True):
    """The Wide Area Network (WAN) between the DCC and the hub."""

    connected: bool = True
    """False means that the hub has never connected, so no meter's time is Reliable."""
    no_coverage: tuple[Area, ...] = ()
    """Postcodes that have no WAN, or their areas, districts or sectors: `["ZE", "M22 5"]`."""
    latency_seconds: Seconds = 0
    """How long a message takes each way. It must be less than `dcc.delivery_timeout_seconds`."""
    rejoins_per_second: Annotated[int, Meta(ge=1, le=10**9)] = 100
    """How fast hubs are let back on after a power cut across an area."""
    network_time_error_seconds: Offset = 0
    """How far Network Time is ahead of UTC."""
    regions: Annotated[tuple[Region, ...], Meta(min_length=1)] = ("unknown",)
    """The WAN regions, which a fleet's homes take in turn."""


class ThresholdConfig(Table, frozen=True, kw_only=True):
    """An anomaly threshold.

    The DCC refuses a command that would take its party past `limit` within any `window_seconds`. A
    command that already has a MAC is not counted.
    """

    party: str
    """The name or ID of the party whose commands are counted."""
    limit: Annotated[int, Meta(ge=0, le=1_000_000)]
    """The most commands that the party may send in the window."""
    use_case: str | None = None
    """Counts only this use case, such as `"ECS70"`. By default every command counts."""
    window_seconds: Seconds = 86_400
    """The length of the window."""


class CertifiedProduct(Product, frozen=True):
    """An entry of the Certified Products List. Its defaults are those of every emulated device."""

    hash: Annotated[bytes, Meta(min_length=32, max_length=32)] | None = None
    """The SHA-256 of the product's Manufacturer Image."""
    active: bool = True
    """False makes the DCC refuse to send the product's image."""

    @property
    def product(self) -> Product:
        return Product(*(getattr(self, name) for name in Product.__struct_fields__))


class DccConfig(Table, frozen=True, kw_only=True):
    """The Data Communications Company (DCC)."""

    delivery_timeout_seconds: Seconds = 3_600
    """A command that is not delivered within this time fails with N12."""
    network_time_tolerance_seconds: Seconds = 10
    """An error in Network Time that is greater than this is material."""
    network_time_correction_seconds: Seconds = 3_600
    """How long a material error lasts before the DCC corrects it."""
    anomaly_thresholds: tuple[ThresholdConfig, ...] = ()
    """The [anomaly thresholds](#anomaly-thresholds)."""
    strict: bool = False
    """True adds the refusals of [strict mode](dcc.md#strict-mode)."""
    url: str = ""
    """The [URL](#parties-urls) to which every party's DUIS responses and alerts are posted."""
    urls: dict[str, str] = field(default_factory=dict)
    """A URL of a party's own, in place of `url`, by the party's name or ID."""
    certified_products: tuple[CertifiedProduct, ...] = (
        CertifiedProduct("esme"),
        CertifiedProduct("gsme"),
        CertifiedProduct("chf"),
        CertifiedProduct("hcalcs"),
        CertifiedProduct("ppmid"),
    )
    """The [products](#certified-products) that 12.2 and 11.1 accept."""


class PartiesConfig(Table, frozen=True, kw_only=True):
    """The IDs of the default parties, which send commands. No two IDs in a home may be the same."""

    supplier: Id = "90b3d51f30010000"
    """The supplier of both fuels."""
    network_operator: Id = "90b3d51f30020000"
    """The network operator of both fuels."""
    second_supplier: Id = "90b3d51f30030000"
    """Another supplier, for a change of supplier."""
    load_controller: Id = "90b3d51f30010008"
    """The Load Controller, which may limit a proportional controller's level."""
    recovery: Id = "90b3d51f30000001"
    """The party that holds the recovery key."""
    acb: Id = "90b3d51f30000002"
    """The DCC as the Access Control Broker (ACB), which adds the MAC to commands."""
    transitional_cos: Id = "90b3d51f30000004"
    """The DCC as the Transitional Change of Supplier party."""
    wan_provider: Id = "90b3d51f30000007"
    """The WAN provider, which manages the hub."""
    other_user: Id | None = "00db123456780004"
    """An [Other User](../how-to/act-as-an-other-user.md), which needs no registration."""


class PartyConfig(Table, frozen=True, kw_only=True):
    """A further party, with its own keys and MQTT account."""

    id: Id
    """The party's ID."""
    roles: Annotated[tuple[RoleName, ...], Meta(min_length=1)]
    """The party's DUIS User Roles."""


class HomeConfig(Table, frozen=True, kw_only=True):
    """A home. Its defaults are the default home; `load_home` reads one from a file."""

    devices: tuple[DeviceName, ...] = ("esme", "gsme", "hcalcs", "ppmid", "ihd", "hht")
    """The default devices that the home has. There is always a hub."""
    postcode: Postcode = "M22 0RR"
    """The postcode, which `wan.no_coverage` is checked against."""
    address: Address = "1"
    """The Address Identifier, such as a house number."""
    uprn: Uprn = 100_000_000_001
    """The Unique Property Reference Number."""
    esme: EsmeConfig = field(default_factory=EsmeConfig)
    gsme: GsmeConfig = field(default_factory=GsmeConfig)
    hcalcs: HcalcsConfig = field(default_factory=HcalcsConfig)
    ppmid: PpmidConfig = field(default_factory=PpmidConfig)
    ihd: IhdConfig = field(default_factory=IhdConfig)
    hht: HhtConfig = field(default_factory=HhtConfig)
    hub: HubConfig = field(default_factory=HubConfig)
    wan: WanConfig = field(default_factory=WanConfig)
    dcc: DccConfig = field(default_factory=DccConfig)
    parties: PartiesConfig = field(default_factory=PartiesConfig)
    device: dict[str, Any] = field(default_factory=dict)
    party: dict[str, PartyConfig] = field(default_factory=dict)

    @property
    def has_wan(self) -> bool:
        no_coverage = any(within(self.postcode, area) for area in self.wan.no_coverage)
        return self.wan.connected and not no_coverage

    def tables(self) -> dict[str, DeviceConfig]:
        """The table of each device, by the name of its node."""
        usual = {name: getattr(self, name) for name in ("hub", *self.devices)}
        return usual | self.device

    def meters(self) -> dict[str, MeterConfig]:
        """The default meters' tables, which give meter points even with no meter, and the rest."""
        tables = {"esme": self.esme, "gsme": self.gsme} | self.device
        return {name: table for name, table in tables.items() if isinstance(table, MeterConfig)}

    def driver_of(self, hcalcs: str) -> str | None:
        """The ESME that drives an HCALCS: the one that it names, or else the first."""
        tables = self.tables()
        esmes = (n for n, table in tables.items() if kind_of(table) == "esme" and not table.spare)
        return getattr(tables[hcalcs], "esme", "") or next(esmes, None)

    def device_ids(self) -> dict[str, str]:
        ids = {}
        for name, table in self.tables().items():
            if isinstance(table, MemberConfig):
                ids[name] = table.id
            elif isinstance(table, HubConfig):
                names = ("chf", "gpf") if name == "hub" else (name, f"{name}_gpf")
                ids |= dict(zip(names, (table.chf_id, table.gpf_id), strict=True))
        return ids

    def declared_parties(self) -> dict[str, PartyConfig]:
        """The parties that have User Roles. The Other User gives way to another with its ID."""
        other = self.parties.other_user
        others = [*structs.astuple(self.parties)[:-1], *(each.id for each in self.party.values())]
        if other is None or other in (*others, *self.device_ids().values()):
            return self.party
        return {"other_user": PartyConfig(id=other, roles=("other_user",)), **self.party}

    def party_ids(self) -> dict[str, str]:
        usual = {name: id_ for name, id_ in as_dict(self.parties).items() if name != "other_user"}
        return usual | {name: party.id for name, party in self.declared_parties().items()}

    def party_name(self, name_or_id: str) -> str:
        wanted = self.party_id(name_or_id)
        return next(name for name, party in self.party_ids().items() if party == wanted)

    def role_of(self, name: str) -> Role:
        declared = self.declared_parties().get(name)
        return remote_party_role(map(UserRole, declared.roles)) if declared else default_role(name)

    def user_roles(self, name: str) -> set[UserRole]:
        """The roles in which a party can be registered."""
        if declared := self.declared_parties().get(name):
            return set(map(UserRole, declared.roles))
        return roles_known_as(default_role(name))

    def party_id(self, name_or_id: str) -> str:
        return find(self.party_ids(), name_or_id, "party")

    def party_urls(self) -> dict[str, str]:
        """The URL of each party that has one of its own, by the party's ID."""
        return {self.party_id(party): url.strip() for party, url in self.dcc.urls.items()}

    def all_urls(self) -> list[str]:
        """Every URL to which the DCC posts."""
        urls = (self.dcc.url, *self.dcc.urls.values())
        return list(dict.fromkeys(url.strip() for url in urls if url.strip()))


def default_role(party_name: str) -> Role:
    return Role[party_name.removeprefix("second_").upper()]


def find(ids: dict[str, str], name_or_id: str, what: str) -> str:
    """The ID of a device or party, given by its name or by its ID in any form."""
    name = word(name_or_id)
    if name in ids:
        return ids[name]
    try:
        wanted = parse_id(name_or_id)
    except InputError:
        raise unknown(what, name_or_id, ids) from None
    if wanted not in ids.values():
        raise InputError(f"this home has no {what} {wanted}")
    return wanted
