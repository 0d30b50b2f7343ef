"""The whole of Install and Commission, as the suppliers and their installer would do it."""

from collections.abc import Callable
from datetime import datetime

from smetsim.harness.errors import CommandFailedError
from smetsim.harness.exchanges import Exchanges
from smetsim.harness.harness import Harness
from smetsim.harness.installer import Installer
from smetsim.harness.waiting import advance_until
from smetsim_core import assumptions
from smetsim_core.firmware.trust_anchors import CELLS, Cell
from smetsim_core.gbcs import versions
from smetsim_core.gbcs.use_cases.joins import METHODS, Method
from smetsim_core.ids import DeviceType
from smetsim_core.services.subjects.credentials import CellRole, RequestHandover, UpdateCredentials
from smetsim_core.services.subjects.device_keys import (
    IssueCredentials,
    KeyName,
    UpdateDeviceCertificate,
)
from smetsim_core.services.subjects.device_logs import UpdateHanDeviceLog
from smetsim_core.services.subjects.identity import CommissionDevice, SetImportMpxn
from smetsim_core.services.subjects.inventory import PreNotify
from smetsim_core.services.subjects.joins import JoinCritical, JoinNonCritical
from smetsim_core.services.subjects.messages import CertifyKey

_KEYS: tuple[KeyName, ...] = ("signing", "agreement")


async def commission(
    home: Harness, *, by_hht: bool = False, report: Callable[[str], object] = lambda _: None
) -> None:
    """Install and commission a home, as its suppliers and their installer would.

    It leaves out the steps that are already done, and so also finishes an exchange begun with `fit`
    or `remove`. It advances time as it needs to. With `by_hht`, every command that may goes by the
    Hand Held Terminal. `report` is called with a line of text for each step. A step that fails
    raises its error, such as CommandFailedError or DccError.
    """
    installer = Installer(home, report, by_hht)
    await installer.look()
    await _Commissioning(installer).run()


class _Commissioning:
    def __init__(self, installer: Installer) -> None:
        self._installer = installer
        self._home = installer.home
        self._chf, gpf = installer.hub()
        self._meters = installer.fitted("esme", "sapc", "gsme")
        self._fitted = [*self._meters, *installer.fitted("hcalcs", "ppmid", "ihd", "cad")]
        self._gpf = [gpf] if installer.fitted("gsme") else []

    async def run(self) -> None:
        exchanges = Exchanges(self._installer)
        await self._pre_notify()
        await self._install_hub()
        await exchanges.restore_chf_log()
        await exchanges.take_off_smhan()
        for name in self._fitted:
            await self._add_to_smhan(name)
        for name in (*self._meters, *self._gpf, *self._installer.fitted("hcalcs")):
            await self._place_credentials(name, "supplier")
        await exchanges.restore_gpf_log()
        await exchanges.unjoin()
        await exchanges.decommission()
        for name in self._meters:
            await self._commission_meter(name)
        await self._join_devices()
        for name in (*self._meters, *self._gpf):
            await self._meet_obligations(name)
        await self._say_what_is_left()
        if self._installer.by_hht:
            await self._home.power("hht", on=False)
            await self._home.power("hht", on=True)
        if self._gpf:
            await self._home.wake()

    async def _say_what_is_left(self) -> None:
        """What an exchange has undone, and only a supplier can decide to do again."""
        home, installer = self._home, self._installer
        switches = installer.fitted("hcalcs")
        for switch in switches:
            if esme := installer.driver_of(switch):
                facts = await home.inspect(esme)
                if installer.id_of(switch) not in facts["hcalcs_controllers"].values():
                    advice = "give it one with 6.14.2"
                    if not versions.has(facts["gbcs_version"], "ECS46c"):
                        advice = "smetsim can give it one only up to GBCS 4.0"
                    text = f"no controller drives {switch.upper()} yet: {advice}"
                    installer.say("", esme, text)
        for name in (*self._meters, *self._gpf, *switches):
            for due in installer.changes_of_supplier(name)[:1]:
                if not (await home.inspect(name))["future_credentials"]:
                    text = f"has no 6.23 for the change of supplier at {due.isoformat()}"
                    installer.say("", name, text)

    async def _pre_notify(self) -> None:
        home, installer = self._home, self._installer
        known = (await home.inspect("dcc"))["inventory"]
        for name in (self._chf, *self._fitted):
            entry = known.get(installer.id_of(name))
            if entry is None or entry["status"] == "decommissioned":
                is_hub = name == self._chf
                gpf = installer.hub()[1] if is_hub else None
                product = home.roster.product_of(home.roster.node_of(installer.id_of(name)))
                facts = await home.inspect(name)
                polyphase = len(facts.get("volts", ())) > 1
                variant = "B" if "secondary_import_wh" in facts else None
                variant = assumptions.SAPC_VARIANT if installer.is_sapc(name) else variant
                await installer.registered(name).ask(
                    PreNotify(
                        device=name, product=product, gpf=gpf, polyphase=polyphase, variant=variant
                    )
                )
                installer.say("12.2", name, "pre-notified")

    async def _install_hub(self) -> None:
        home, installer, chf = self._home, self._installer, self._chf
        if installer.by_hht and not (await home.inspect(chf))["inter_pan_open"]:
            await home.power(chf, on=False)
        for esme in installer.fitted("esme"):
            await home.power(esme, on=True)
        await home.power(chf, on=True)
        if joins_at := (await home.inspect("wan"))["hub_joins_at"]:
            await home.advance(datetime.fromisoformat(joins_at) - await home.now())
        if not (await home.inspect(chf))["wan_joined"]:
            advice = "check coverage with 12.1, and with 8.2 that it was notified with its GPF"
            raise CommandFailedError(f"the hub cannot join the WAN: {advice}")
        installer.say("", chf, "powered, and on the WAN")
        if installer.by_hht:
            await home.control("hht_join", barcode=installer.id_of(chf))
            installer.say("", "hht", "on the SMHAN")

    async def _add_to_smhan(self, name: str) -> None:
        home, installer = self._home, self._installer
        device, supplier = installer.id_of(name), installer.registered(name)
        await home.power(name, on=True)
        facts = await home.inspect(name)
        if not facts["han_attached"] and facts.get("channel") is not None:
            await home.control("press", device=name, button="find_smhan")
            facts = await home.inspect(name)
        if facts["han_attached"] and not await self._is_unknown_to_the_dcc(device):
            return
        alerts, seen = supplier.dcc_alerts, len(supplier.dcc_alerts)
        code = bytes.fromhex(facts["install_code"])
        mpxn = installer.mpxn_of(name) if name in self._meters else None
        add = UpdateHanDeviceLog(target=self._chf, device=name, install_code=code, mpxn=mpxn)
        await installer.perform(supplier, add, f"{name.upper()} added to the CHF Device Log")
        await advance_until(home, lambda: [a for a in alerts[seen:] if a["device"] == device])
        if not any(a["code"] == "N24" and a["device"] == device for a in alerts[seen:]):
            raise CommandFailedError(f"the {name.upper()} did not join the SMHAN (N25)")
        installer.say("N24", name, "joined the SMHAN")

    async def _is_unknown_to_the_dcc(self, device: str) -> bool:
        """Whether the DCC has yet to hear that it is on this hub, as with one that is refitted."""
        entry = (await self._home.inspect("dcc"))["inventory"][device]
        return bool(entry["hub"] != self._installer.id_of(self._chf))

    async def _place_credentials(self, name: str, role: CellRole, *, anew: bool = False) -> None:
        """By handover where the ACB has the cells, and otherwise as the party that has them."""
        home, installer = self._home, self._installer
        supplier, party = installer.registered(name), installer.registered(name, role).id
        holder = (await home.inspect(name))["trust_anchors"][f"{role}-ds"]["entity"]
        if holder == party and not anew:
            return
        kind: type[UpdateCredentials] = UpdateCredentials
        if holder == home.roster.parties["acb"]:
            kind = RequestHandover
        elif holder in home.roster.parties.values():
            supplier = home.party(holder)
        request = kind(
            target=name,
            role=role,
            floor=None if holder == party else 0,  # the last holder's counter means nothing now
            time_checks=False,  # a meter that is not commissioned has no time to rely on
            **installer.certificates(name, party, role),
        )
        outcome = f"the {role.replace('_', ' ')}'s credentials placed"
        await installer.perform(supplier, request, outcome)

    async def _commission_meter(self, name: str) -> None:
        home, installer, facts = self._home, self._installer, await self._home.inspect(name)
        supplier, mpxn = installer.registered(name), installer.mpxn_of(name)
        if facts["inventory_status"] != "commissioned":
            tolerance = 30 + int((await home.inspect("wan"))["latency_seconds"])
            request = CommissionDevice(
                target=name, current_time=await home.now(), tolerance=tolerance
            )
            await installer.perform(supplier, request, "commissioned, with Reliable time")
        if not installer.is_sapc(name) and facts["mpxn"] != mpxn:
            await installer.perform(
                supplier, SetImportMpxn(target=name, mpxn=mpxn), f"shows {mpxn}"
            )

    async def _join_devices(self) -> None:
        """The ESME starts method A, so the other device must have its command first."""
        installer, names = self._installer, (*self._fitted, *self._gpf)
        for kinds, method in sorted(METHODS.items(), key=lambda p: p[1] is Method.A_INITIATOR):
            pairs = (
                (name, other)
                for name in names
                for other in names
                if (installer.type_of(name), installer.type_of(other)) == kinds
            )
            for name, other in pairs:
                if self._belong_together(name, other):
                    await self._join(name, other, method)

    def _belong_together(self, *pair: str) -> bool:
        """An HCALCS is joined only to what drives it, and an SAPC to nothing else."""
        switches = [name for name in pair if self._installer.type_of(name) is DeviceType.HCALCS]
        if not switches:
            return not any(map(self._installer.is_sapc, pair))
        return all(self._installer.driver_of(switch) in pair for switch in switches)

    async def _join(self, name: str, other: str, method: Method) -> None:
        installer, kind = self._installer, self._installer.type_of(name)
        if installer.id_of(other) in (await self._home.inspect(name))["joined"]:
            return
        signed = method is not Method.B and kind is not DeviceType.PPMID
        join = (JoinCritical if signed else JoinNonCritical)(target=name, other=other)
        supplier = installer.registered(other if kind is DeviceType.PPMID else name)
        await installer.perform(
            supplier, join, f"{other.upper()} joined by method {method.name[0]}"
        )

    async def _meet_obligations(self, name: str) -> None:
        installer, supplier = self._installer, self._installer.registered(name)

        async def unmet(obligation: str) -> bool:
            return bool((await self._home.inspect(name))["obligations"][obligation] != "met")

        if Cell.NETWORK_OPERATOR_SIGNING in CELLS[installer.type_of(name)]:
            await self._place_credentials(name, "network_operator")
        if await unmet("organisation_credential"):
            await self._place_credentials(name, "supplier", anew=True)
        for key in _KEYS:
            if await unmet(f"{key}_key"):
                issue = IssueCredentials(target=name, key=key)
                request = await installer.perform(supplier, issue, f"new {key} key made")
                signed = await supplier.ask(CertifyKey(csr=request.der))
                certificate = bytes.fromhex(signed["certificate"])
                store = UpdateDeviceCertificate(target=name, certificate=certificate)
                await installer.perform(supplier, store, f"new {key} key certified")
