"""The DCC as a node."""

from msgspec import Struct, field

from smetsim_core import utc
from smetsim_core.documents import plain
from smetsim_core.kernel.frame import DCC
from smetsim_core.kernel.node import Context, Facts, Node
from smetsim_core.kernel.stimuli import Inspect, Locate, Start
from smetsim_core.kernel.wan_frames import Garbled, PowerLost
from smetsim_dcc.delivery.activations import Activations, ActivationsState
from smetsim_dcc.delivery.commands import Delivery, DeliveryState
from smetsim_dcc.delivery.garbled import pass_on_garbled
from smetsim_dcc.delivery.outages import report_outage
from smetsim_dcc.delivery.parties import Parties
from smetsim_dcc.duis.outbound import Outbound, OutboundState
from smetsim_dcc.firmware.orders import FirmwareOrdersState, Orders
from smetsim_dcc.firmware.products import Releases
from smetsim_dcc.firmware.transfers import Transfers
from smetsim_dcc.firmware.versions import Versions
from smetsim_dcc.intake.duis_requests import DuisRequests, DuisRequestsState
from smetsim_dcc.intake.gateway import Gateway, GatewayState
from smetsim_dcc.intake.ordered_faults import OrderedFault, OrderedFaults
from smetsim_dcc.intake.own_services import OwnServices
from smetsim_dcc.intake.submissions import Submissions
from smetsim_dcc.inventory import obligations
from smetsim_dcc.inventory.records import Entry, Inventory
from smetsim_dcc.scheduling.held import HeldRequests
from smetsim_dcc.scheduling.schedules import SchedulesState
from smetsim_dcc.scheduling.sequences import Sequences, SequencesState
from smetsim_dcc.scheduling.whereabouts import locate
from smetsim_dcc.time_monitor import MonitorSettings, TimeMonitor
from smetsim_dcc.upkeep import registry
from smetsim_dcc.upkeep.device_news import DeviceNews
from smetsim_dcc.upkeep.hub_exchange import follow_restores
from smetsim_dcc.upkeep.installation import Installation, InstallationState
from smetsim_dcc.upkeep.key_delivery import KeyDelivery
from smetsim_dcc.upkeep.key_records import KeyRecords, KeyRecordsState
from smetsim_dcc.upkeep.new_keys import NewKeys, NewKeysState
from smetsim_dcc.upkeep.registration import Registrations
from smetsim_dcc.upkeep.sub_ghz_alerts import SubGhzAlerts


class DccState(Struct):
    inventory: Inventory
    gateway: GatewayState
    delivery: DeliveryState
    installation: InstallationState
    key_records: KeyRecordsState
    schedules: SchedulesState
    monitor: MonitorSettings
    duis: DuisRequestsState = field(default_factory=DuisRequestsState, name="front")
    outbound: OutboundState = field(default_factory=OutboundState)
    activations: ActivationsState = field(default_factory=ActivationsState)
    sequences: SequencesState = field(default_factory=SequencesState)
    faults: list[OrderedFault] = []
    strict: bool = False
    firmware: FirmwareOrdersState = field(default_factory=FirmwareOrdersState)
    new_keys: NewKeysState = field(default_factory=NewKeysState)


class Dcc(Node):
    State = DccState

    def __init__(self, state: DccState, context: Context) -> None:
        self._state = state
        self._context = context
        inventory = state.inventory
        outbound = Outbound(state.outbound, context, inventory, state.gateway.access)
        parties = Parties(context, outbound)
        delivery = Delivery(state.delivery, context, inventory, parties)
        installation = Installation(state.installation, context, inventory, parties, delivery)
        held = HeldRequests(state.duis.held, context)
        key_records = KeyRecords(state.key_records, inventory, parties, delivery)
        gateway = Gateway(state.gateway, context, inventory, parties, delivery)
        activations = Activations(state.activations, context, parties, delivery)
        self._sequences = sequences = Sequences(state.sequences, context, parties, delivery)
        self._faults = faults = OrderedFaults(state.faults, context)
        shared = (context, inventory, parties)
        firmware = state.firmware
        releases = Releases(state.gateway.registry.certified_products, firmware.releases)
        self._transfers = Transfers(firmware.transfers, gateway.id, releases, *shared, delivery)
        orders = Orders(firmware, releases, self._transfers, *shared, outbound)
        Versions(releases, inventory, parties, delivery)
        own = OwnServices(
            state.gateway.registry,
            state.schedules,
            held,
            *shared,
            delivery,
            activations,
            installation,
            gateway,
            orders,
        )
        key_records.on_change_of_supplier = own.cancellations.on_change_of_supplier
        key_records.on_withdrawal = own.cancellations.on_new_status
        access = state.gateway.access
        new_keys = NewKeys(state.new_keys, context, inventory, access)
        key_records.on_new_keys = new_keys.forget_unheld
        self._key_delivery = KeyDelivery(new_keys, context, inventory, access, delivery)
        Submissions(*shared, gateway, own, faults, strict=state.strict)
        kept = (state.duis, state.schedules, held, sequences)
        DuisRequests(*kept, *shared, outbound, gateway, own, faults, strict=state.strict)
        DeviceNews(gateway.id, inventory, parties, delivery, activations)
        SubGhzAlerts(inventory, parties, delivery)
        Registrations(context, inventory)
        follow_restores(inventory, parties, delivery)
        TimeMonitor(state.monitor, context)
        context.on(Start, lambda _: None)
        context.on(PowerLost, lambda lost: report_outage(lost, inventory, parties))
        context.on(Garbled, lambda frame: pass_on_garbled(frame, context, inventory))
        context.on(Inspect, self._facts)
        context.on(Locate, self._locate)

    def _locate(self, asked: Locate) -> Facts:
        state = self._state
        return locate(asked.device, state.delivery, state.duis.held, self._sequences)

    def _facts(self, request: Inspect) -> Facts:
        inventory = self._state.inventory
        if request.device != DCC:
            entry = inventory.devices.get(request.device)
            return {
                "inventory_status": plain(entry and entry.status),
                "firmware_transfer": self._transfers.facts(request.device),
                "obligations": obligations.report(inventory, request.device, self._context.now),
            }
        counters = {party: known.counter for party, known in inventory.parties.items()}
        if request.brief:
            return {"counters": counters}
        return {
            "type": "DCC",
            "counters": counters,
            "outstanding_commands": len(self._state.delivery.outstanding),
            "under_way": [[sent.target, sent.code] for sent in self._state.delivery.outstanding],
            "held_requests": [str(held.origin.id) for held in self._state.duis.held],
            "held_until": {
                str(held.origin.id): {"service": held.origin.variant, "due": utc.iso(held.due)}
                for held in self._state.duis.held
            },
            "keys": self._key_delivery.facts(),
            "strict": self._state.strict,
            "faults": self._faults.facts(),
            "sequenced_requests": self._sequences.facts(),
            "meter_points": {
                mpxn: {"meter": point.meter.name, **point.registered}
                for mpxn, point in inventory.points.items()
            },
            "registrations_due": [
                {
                    "from": utc.iso(each.at),
                    "mpxn": each.mpxn,
                    "role": each.role,
                    "party": each.party,
                }
                for each in inventory.upcoming
            ],
            "polyphase": [d for d, entry in inventory.devices.items() if entry.polyphase],
            "twin_element": [d for d in inventory.devices if inventory.is_twin(d)],
            "premises": plain(inventory.premises),
            "inventory": {d: _describe(d, entry) for d, entry in inventory.devices.items()},
        }


def _describe(device: str, entry: Entry) -> Facts:
    report = {"last_report": entry.last_report} if entry.last_report else {}
    return registry.describe(device, entry) | report
