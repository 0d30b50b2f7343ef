"""What `inspect` gives for each kind of device. Each is a plain dict at run time.

Times are ISO 8601 text in UTC, IDs are 16 hex digits, and money is in millipence (thousandths of
a penny) unless a key says otherwise. A key that is NotRequired says when it is there.
"""

from typing import Any, Literal, NotRequired, TypedDict


class LoggedEvent(TypedDict):
    """One entry of a device's log."""

    time: str
    """When it happened, by the device's Clock."""
    code: str
    """Its event code in hex, such as "0x8F0C"."""


class TrustAnchor(TypedDict):
    """What one Trust Anchor Cell holds."""

    entity: str | None
    """The ID of the party whose key it is. The root has none."""
    key_id: str
    """The key's identifier, as hex."""


class FuelDisplay(TypedDict):
    """What a display shows for one fuel. Amounts are in Wh or litres."""

    total: int
    """The meter's register."""
    today: int
    """The amount used so far today, in Local Time."""
    week: int
    """The amount used so far this week."""
    month: int
    """The amount used so far this month."""
    days: list[int]
    """The amount used on each of the last whole days."""
    per_hour: int
    """The present load, in watts or litres an hour."""
    level: str | None
    """Whether an electrical load is "low", "medium" or "high"."""
    mpan: str | None
    """An electricity meter's MPAN."""
    pence_per_kwh: float
    """The present price."""
    payment_mode: str
    """Whether the meter is in "credit" or "prepayment" mode."""
    balance_pence: float
    """The meter's balance, in pence."""
    emergency_credit: str | None
    """The state of emergency credit, if it has one."""
    supply: str
    """Whether the supply is "enabled", "armed" or "disabled"."""
    message: str
    """The supplier's message."""
    supplier: str
    """The supplier's name."""
    telephone: str
    """The supplier's telephone number."""
    cin: str
    """The Customer Identification Number."""
    alerts: list[str]
    """The alerts that the meter has shown on the SMHAN."""


class Display(TypedDict):
    """What an IHD, a PPMID or a CAD shows."""

    local_time: str | None
    """Its Local Time, or None if it has no time."""
    notice: str | None
    """The answer to the consumer's last request, or why a read was refused."""
    electricity: FuelDisplay | None
    """What it has from the ESME, or None if it cannot read one."""
    gas: FuelDisplay | None
    """What it has from the GPF, or None if it cannot read one."""
    electricity_meters: NotRequired[dict[str, FuelDisplay]]
    """What it has from each ESME by ID, where there is more than one."""


class Controller(TypedDict):
    """One auxiliary controller."""

    type: str
    """Whether it is an "alcs", an "hcalcs" or an "apc"."""
    output_level: int
    """Its output level in percent. A switch is open at 0 and closed at 100."""
    input_level: int
    """Its input level in percent."""
    description: str
    """The description that the supplier has given it."""
    boosted: bool
    """Whether a Boost Period applies to it."""
    setting: dict[str, Any] | None
    """The period that a command has set: `start`, `end`, `direction`, `level` and `active`."""
    limit: dict[str, Any] | None
    """The period for which an APC is limited, with the same keys."""


class PhaseVoltage(TypedDict):
    """The average voltage of one phase."""

    period: int
    """The seconds over which it is averaged."""
    latest: int | None
    """The latest average, in volts."""
    over_count: int
    """How many averages have been over the threshold."""
    under_count: int
    """How many averages have been under the threshold."""


class NodeFacts(TypedDict):
    """The facts that every device has, and the DCC and the WAN too."""

    now: str
    """The simulation's true time."""
    type: str
    """Its type, such as "ESME". An SAPC says "ESME" and a CAD says "IHD", as they do to the DCC."""
    pid: int
    """The ID of the process in which it runs."""


class DeviceFacts(NodeFacts):
    """The facts that every device has."""

    id: str
    """Its ID."""
    powered: bool
    """Whether it has power."""
    fitted: bool
    """Whether it is at the premises."""
    install_code: str | None
    """Its install code as hex. The hub has none."""
    inventory_status: str | None
    """Its status in the DCC's inventory, such as "commissioned", if it has one."""
    obligations: dict[str, str] | None
    """When its post-commissioning obligations are `due_by`, and whether each is met."""
    firmware_transfer: dict[str, Any] | None
    """The `version` and the `stage` of an image that the DCC is sending it."""


class SecuredFacts(DeviceFacts):
    """The facts of a device that takes GBCS commands, which is any but an IHD, a CAD or an HHT."""

    gbcs_version: str
    """The version of GBCS that it follows."""
    trust_anchors: dict[str, TrustAnchor]
    """What each Trust Anchor Cell holds, by a name such as "supplier-ds"."""
    future_credentials: list[str]
    """The times of the changes of credentials that are waiting."""
    execution_counters: dict[str, int]
    """The last counter that it executed, by role and Message Code, as in "supplier/0062"."""
    counter_floors: dict[str, int]
    """The counter that each role's commands must exceed, where a floor has been set."""
    joined: dict[str, str]
    """The type of each device in its Device Log, by ID."""
    event_log: list[LoggedEvent]
    """Its Event Log."""
    security_log: list[LoggedEvent]
    """Its Security Log."""


class UpgradableFacts(SecuredFacts):
    """The facts of a device that takes firmware."""

    firmware_version: str
    """The version that it runs, as eight hex digits."""
    pending_firmware: dict[str, str] | None
    """The `version` and the `hash` of an image that waits to be activated."""
    future_commands: list[dict[str, str]]
    """The `use_case` and the `time` of each future-dated command that is waiting."""


class MemberFacts(DeviceFacts):
    """The facts of a device that joins the SMHAN, which is any but the hub."""

    han_attached: bool
    """Whether it is on the SMHAN."""


class ClockFacts(UpgradableFacts, MemberFacts):
    """The facts of a meter or an SAPC, each of which has its own Clock."""

    time: str | None
    """The time by its Clock, or None while the Clock has no power."""
    time_status: Literal["reliable", "unreliable", "invalid"]
    """How far it trusts its Clock."""
    drift_ppm: float
    """How fast its Clock gains, in parts per million."""
    next_sync: str | None
    """When it will next check its Clock against the hub's, or None if it has no power."""


class MeterFacts(ClockFacts):
    """The facts of an electricity or a gas meter."""

    mpxn: str
    """The MPAN or MPRN that it has been given."""
    supply: Literal["enabled", "armed", "disabled"]
    """The state of its supply."""
    supply_locked: bool
    """Whether its supply is locked, so that only the supplier can bring it back."""
    tamper_locks: bool
    """Whether tampering would lock its supply."""
    message: str
    """The supplier's message to the consumer."""
    privacy_pin: bool
    """Whether a privacy PIN is set."""
    alarms: list[str]
    """The codes of the events that have sounded its alarm, in hex."""
    rate: int
    """The number of the tariff's rate that applies now."""
    price: float
    """The price that applies now, in millipence for a kWh."""
    tou_registers: list[int]
    """Its time-of-use registers, in Wh or litres."""
    block_registers: list[int]
    """Its block registers, in Wh or litres."""
    payment_mode: Literal["credit", "prepayment"]
    """Its payment mode."""
    balance: int
    """Its Meter Balance, in millipence."""
    amount_due: int | None
    """What the consumer owes on a GSME in credit mode, in millipence. 4.18 gives this."""
    emergency_credit: str | None
    """The state of emergency credit, if it has one."""
    non_disablement: bool
    """Whether a non-disablement period applies now."""
    utrn_counter: int
    """The highest counter of any UTRN that it has taken."""
    profile_log: NotRequired[dict[str, int]]
    """With `history`, the Wh or litres of each of the last 96 half-hours, by its end."""
    settings: NotRequired[dict[str, Any]]
    """With `settings`, its `tariff`, `payment_mode`, `prepayment` and `debt` settings."""
    emergency_credit_balance: NotRequired[int]
    """With `settings`, the emergency credit that is left, in thousandths of a penny."""
    debts: NotRequired[dict[str, Any]]
    """With `settings`, its `time`, `payment` and `accumulated` debts, in thousandths of a penny."""


class SapcFacts(ClockFacts):
    """The facts of an SAPC, which an ESME has too."""

    power_event_log: list[LoggedEvent]
    """Its Power Event Log."""
    auxiliary: dict[str, Controller]
    """Its auxiliary controllers, by their numbers from "1" to "5"."""
    hcalcs_controllers: dict[str, str]
    """The ID of each HCALCS that it drives, by the number of its controller."""
    boost: dict[str, Any] | None
    """The `seconds_left` of a Boost Period, and whether it is `paused`."""


class EsmeFacts(MeterFacts, SapcFacts):
    """The facts of an electricity meter."""

    import_wh: int
    """Its Active Import Register, in Wh."""
    volts: list[float]
    """The present voltage of each phase."""
    voltage: list[PhaseVoltage]
    """Each phase's average voltage and its counters."""
    voltage_thresholds: dict[str, Any]
    """The volts at which it reports each kind of excursion, and those of each of its `phases`."""
    voltage_log: NotRequired[list[dict[str, int]]]
    """With `history`, each phase's last 96 averages, by their times."""
    voltage_settings: NotRequired[dict[str, Any]]
    """With `settings`, its voltage thresholds with their periods."""
    export_wh: NotRequired[int]
    """With `settings`, the Active Export Register, in Wh."""
    secondary_import_wh: NotRequired[int]
    """On a twin-element meter, the second element's register, in Wh."""
    secondary_rate: NotRequired[int]
    """On a twin-element meter, the second element's present rate."""
    secondary_price: NotRequired[float]
    """On a twin-element meter, the second element's price, in millipence for a kWh."""
    secondary_tou_registers: NotRequired[list[int]]
    """On a twin-element meter, the second element's time-of-use registers, in Wh."""


class GsmeFacts(MeterFacts):
    """The facts of a gas meter."""

    consumption_litres: int
    """Its Consumption Register, in litres."""
    next_wake: str | None
    """When it will next wake, or None if it has no power."""
    tunnel: bool
    """Whether it has a tunnel to the hub."""
    channel: int | None
    """Its Sub GHz channel, or None if it uses 2.4 GHz."""
    network_key: int
    """The number of the SMHAN network key that it holds."""
    valve_settings: NotRequired[dict[str, bool]]
    """With `settings`, whether tampering and a flat battery each lock its valve."""


class HubFacts(SecuredFacts):
    """The facts that the hub's CHF and GPF share."""

    shared_time: int
    """The time that it gives the SMHAN, in seconds since 2000, or 4294967295 if it has none."""
    shared_local_time: int
    """The same in Local Time."""
    shared_time_status: int
    """The ZigBee TimeStatus that goes with that time, which is 0 if it has none."""
    drift_ppm: float
    """How fast its Clock gains, in parts per million."""
    wan_joined: bool
    """Whether it is on the WAN."""
    wan_indicator: Literal["off", "searching", "connected"]
    """What its WAN light shows an installer."""


class LinkFacts(TypedDict):
    """The facts of whatever carries a link: the WAN, or the CHF for the SMHAN."""

    faults: list[dict[str, Any]]
    """The faults on its link, each with how many messages it has `seen` and its `hits`."""
    late_messages: int
    """How many messages its faults are keeping back."""


class ChfFacts(HubFacts, UpgradableFacts, LinkFacts):
    """The facts of the hub's Communications Hub Function."""

    device_log: dict[str, dict[str, Any]]
    """For each device's ID, whether it has `joined`, is `attached`, and its `held_commands`."""
    pan_id: str
    """The SMHAN's extended PAN ID."""
    network_key: int
    """The number of the SMHAN's present network key."""
    inter_pan_open: bool
    """Whether an HHT may join now."""
    channel: int
    """The SMHAN's Sub GHz channel."""
    sub_ghz: dict[str, Any] | None
    """The channel, duty cycle and settings of its Sub GHz radio, if it has one."""
    images_held: dict[str, str]
    """The version of each firmware image that it holds, by the ID of the device that it is for."""


class GpfFacts(HubFacts):
    """The facts of the hub's Gas Proxy Function."""

    mirror: dict[str, Any] | None
    """What the gas meter last told it, such as `time`, `consumption_litres` and `supply`."""
    mirror_of: str | None
    """The ID of the gas meter that it mirrors."""
    mirror_lacks: dict[str, Any]
    """The logs of which it has missed entries, and has yet to get them from the meter."""
    notification_flags: dict[str, list[int]]
    """The bits that are set in each register of the gas meter's Notification Flags."""
    notification_flag_names: list[str]
    """The names of the flags that are set."""


class HcalcsFacts(UpgradableFacts, MemberFacts):
    """The facts of a load switch on the SMHAN."""

    switch: Literal["open", "closed"]
    """The position of its switch."""
    timer_seconds: float | None
    """How long its present instruction has left to run."""


class IhdFacts(MemberFacts):
    """The facts of an In-Home Display or a CAD."""

    display: Display
    """What it shows."""


class PpmidFacts(UpgradableFacts, IhdFacts):
    """The facts of a Prepayment Interface Device."""


class HhtFacts(MemberFacts):
    """The facts of an installer's Hand Held Terminal."""

    received: list[str]
    """The responses and alerts that it has heard, as hex."""


class DccFacts(NodeFacts):
    """The facts of the DCC. With `brief`, the control operation gives only its `counters`."""

    counters: dict[str, int]
    """The highest counter that each party has used, by ID."""
    outstanding_commands: int
    """How many commands await a response."""
    under_way: list[list[Any]]
    """The target and the Message Code of each of those commands."""
    held_requests: list[str]
    """The Request IDs of the requests that it holds until their execution times."""
    held_until: dict[str, dict[str, str]]
    """The `service` of each held request and the time when it is `due`, by its Request ID."""
    sequenced_requests: list[dict[str, Any]]
    """Each live `request` of a sequence, with its `service`, its `stage` and what it is `after`."""
    strict: bool
    """Whether it makes the strict checks too."""
    faults: list[dict[str, Any]]
    """The answers that `dcc_fault` has ordered, each with its `hits`."""
    keys: dict[str, Any]
    """The state of its own keys, with the devices that are `lacking` new ones."""
    inventory: dict[str, dict[str, Any]]
    """Each device's `type`, `status`, `hub`, `mpxn` and `product`, by ID."""
    meter_points: dict[str, dict[str, str]]
    """The type of `meter` at each MPxN, and the party that is registered in each role."""
    registrations_due: list[dict[str, str]]
    """The registrations that have yet to begin, each with `from`, `mpxn`, `role` and `party`."""
    premises: dict[str, Any] | None
    """The home's `uprn`, `postcode`, `address` and WAN `region`."""
    polyphase: list[str]
    """The IDs of the meters that have three phases."""
    twin_element: list[str]
    """The IDs of the meters that have two elements."""


class WanFacts(NodeFacts, LinkFacts):
    """The facts of the WAN."""

    network_time: str
    """The time that it gives the hub and the DCC."""
    network_time_error_seconds: float
    """How far that is ahead of true time."""
    latency_seconds: float
    """How long a message takes to cross it."""
    link_up: bool
    """Whether the home's link is up."""
    hub_joined: bool
    """Whether the hub has joined it."""
    hub_joins_at: str | None
    """When a hub that is queuing will join."""
    commands_in_transit: int
    """How many commands are crossing it or waiting for the hub."""


class DccAlert(TypedDict):
    """An alert from the DCC itself."""

    code: str
    """Its code, such as "N16"."""
    name: str
    """Its code in words, such as "meter commissioned". `wait_for_alert` takes these names."""
    time: str
    """When the DCC raised it."""
    device: str
    """The ID of the device that it is about."""
    type: NotRequired[str]
    """It is "dcc_alert". This and the next three keys are in all that are in `dcc_alerts`."""
    text: NotRequired[str]
    """What happened, in the DCC's words."""
    mpxn: NotRequired[str | None]
    """The device's meter point."""
    since: NotRequired[str | None]
    """When an outage began."""
    request: NotRequired[str]
    """In an alert that comes only in DUIS, the ID of the request that it ends."""
    schedule: NotRequired[int | None]
    """In an alert that comes only in DUIS, the ID of the schedule that made that request."""


FACTS: dict[str, Any] = {
    "esme": EsmeFacts,
    "gsme": GsmeFacts,
    "sapc": SapcFacts,
    "chf": ChfFacts,
    "gpf": GpfFacts,
    "hcalcs": HcalcsFacts,
    "ppmid": PpmidFacts,
    "ihd": IhdFacts,
    "cad": IhdFacts,
    "hht": HhtFacts,
    "dcc": DccFacts,
    "wan": WanFacts,
}
"""The declaration for each kind of thing that can be inspected."""
