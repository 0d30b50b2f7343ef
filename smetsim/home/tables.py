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


class MemberConfig(DeviceConfig, frozen=True, kw_only=True):
    """A device that joins a hub's SMHAN."""

    id: Id
    install_code: InstallCode
    paired_with: Name = ""


class TariffConfig(Table, frozen=True, kw_only=True):
    pence_per_kwh: Pence = 0
    standing_charge_pence: Pence = 0


class MeterConfig(MemberConfig, frozen=True, kw_only=True):
    """An `agent` or `export_supplier` of `by_role` is the first party that has the role."""

    point_key: ClassVar[str]

    supplier: str = "supplier"
    network_operator: str = "network_operator"
    agent: str = BY_ROLE
    tariff: TariffConfig = field(default_factory=TariffConfig)
    gbcs_version: Versions = GBCS_VERSION
    hardware_version: Hardware = "any"
    drift_ppm: Ppm = 0
    battery_clock: bool = False
    battery_seconds: Seconds = TEN_YEARS
    supplier_cells: Name = "by_stage"

    @property
    def mpxn(self) -> str:
        return str(getattr(self, self.point_key))


class EsmeConfig(MeterConfig, frozen=True, kw_only=True):
    point_key = "mpan"

    export_supplier: str = BY_ROLE
    elements: Literal[1, 2] = 1
    id: Id = "00db1234567890a0"
    install_code: InstallCode = b"0123456789ABCDEF"
    mpan: Mpxn = "1312345678111"
    network_operator_cells: Name = "by_stage"
    import_wh: Reading = 0
    load_watts: Load | Household = "household"
    export_watts: Load = 0
    phases: Literal[1, 3] = 1
    volts: Annotated[float, Meta(ge=1, le=MAX_VOLTS)] = 230
    operational_updates: bool = False


class SapcConfig(MeterConfig, frozen=True, kw_only=True):
    """An SAPC is at a meter point and has a Clock, as a meter does, but it takes no `tariff`."""

    point_key = "mpan"

    mpan: Mpxn
    export_supplier: str = BY_ROLE
    network_operator_cells: Name = "by_stage"
    operational_updates: bool = False


class GsmeConfig(MeterConfig, frozen=True, kw_only=True):
    point_key = "mprn"

    id: Id = "00db1234567890a1"
    install_code: InstallCode = b"GSME456789ABCDEF"
    mprn: Mpxn = "1234567890"
    sub_ghz: bool = False
    consumption_litres: Reading = 0
    flow_litres_per_hour: Load | Household = "household"


class PpmidConfig(MemberConfig, frozen=True, kw_only=True):
    id: Id = "00db1234567890a4"
    install_code: InstallCode = b"PPMID56789ABCDEF"
    gbcs_version: Versions = GBCS_VERSION
    hardware_version: Hardware = "any"


class HcalcsConfig(MemberConfig, frozen=True, kw_only=True):
    id: Id = "00db1234567890a5"
    install_code: InstallCode = b"HCALCS6789ABCDEF"
    esme: Name = ""
    gbcs_version: Versions = GBCS_VERSION
    hardware_version: Hardware = "any"


class IhdConfig(MemberConfig, frozen=True, kw_only=True):
    id: Id = "00db1234567890a7"
    install_code: InstallCode = b"IHD3456789ABCDEF"


class HhtConfig(MemberConfig, frozen=True, kw_only=True):
    id: Id = "00db1234567890b0"
    install_code: InstallCode = b"HHT3456789ABCDEF"


class CadConfig(MemberConfig, frozen=True, kw_only=True):
    interval_seconds: Annotated[int, Meta(ge=10, le=86_400), _WHOLE_SECONDS] = 300


class HubConfig(DeviceConfig, frozen=True, kw_only=True):
    chf_id: Id = "00db1234567890a2"
    gpf_id: Id = "00db1234567890a3"
    drift_ppm: Ppm = 0
    holdover_seconds: Seconds = 86_400
    gbcs_version: Versions = GBCS_VERSION
    hardware_version: Hardware = "any"
    dual_band: bool = True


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
    connected: bool = True
    no_coverage: tuple[Area, ...] = ()
    latency_seconds: Seconds = 0
    rejoins_per_second: Annotated[int, Meta(ge=1, le=10**9)] = 100
    network_time_error_seconds: Offset = 0
    regions: Annotated[tuple[Region, ...], Meta(min_length=1)] = ("unknown",)


class ThresholdConfig(Table, frozen=True, kw_only=True):
    party: str
    limit: Annotated[int, Meta(ge=0, le=1_000_000)]
    use_case: str | None = None
    window_seconds: Seconds = 86_400


class CertifiedProduct(Product, frozen=True):
    """`hash` is the SHA-256 of its Manufacturer Image. An image is sent only while `active`."""

    hash: Annotated[bytes, Meta(min_length=32, max_length=32)] | None = None
    active: bool = True

    @property
    def product(self) -> Product:
        return Product(*(getattr(self, name) for name in Product.__struct_fields__))


class DccConfig(Table, frozen=True, kw_only=True):
    delivery_timeout_seconds: Seconds = 3_600
    network_time_tolerance_seconds: Seconds = 10
    network_time_correction_seconds: Seconds = 3_600
    anomaly_thresholds: tuple[ThresholdConfig, ...] = ()
    strict: bool = False
    url: str = ""
    urls: dict[str, str] = field(default_factory=dict)
    certified_products: tuple[CertifiedProduct, ...] = (
        CertifiedProduct("esme"),
        CertifiedProduct("gsme"),
        CertifiedProduct("chf"),
        CertifiedProduct("hcalcs"),
        CertifiedProduct("ppmid"),
    )


class PartiesConfig(Table, frozen=True, kw_only=True):
    supplier: Id = "90b3d51f30010000"
    network_operator: Id = "90b3d51f30020000"
    second_supplier: Id = "90b3d51f30030000"
    load_controller: Id = "90b3d51f30010008"
    recovery: Id = "90b3d51f30000001"
    acb: Id = "90b3d51f30000002"
    transitional_cos: Id = "90b3d51f30000004"
    wan_provider: Id = "90b3d51f30000007"
    other_user: Id | None = "00db123456780004"


class PartyConfig(Table, frozen=True, kw_only=True):
    id: Id
    roles: Annotated[tuple[RoleName, ...], Meta(min_length=1)]


class HomeConfig(Table, frozen=True, kw_only=True):
    """A home. Its defaults are the default home; `load_home` reads one from a file."""

    devices: tuple[DeviceName, ...] = ("esme", "gsme", "hcalcs", "ppmid", "ihd", "hht")
    postcode: Postcode = "M22 0RR"
    address: Address = "1"
    uprn: Uprn = 100_000_000_001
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
