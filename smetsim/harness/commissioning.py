"""The whole of Install and Commission, as a supplier and its installer would do it."""

from collections.abc import Callable
from datetime import datetime
from typing import Any

from msgspec import structs

from smetsim.harness.errors import CommandFailedError
from smetsim.harness.harness import Harness
from smetsim.harness.waiting import advance_until
from smetsim_core.documents import convert
from smetsim_core.firmware.trust_anchors import CELLS, Cell
from smetsim_core.gbcs.date_time import TimeStatus
from smetsim_core.gbcs.use_cases.joins import METHODS, Method
from smetsim_core.ids import DeviceType
from smetsim_core.premises import Product
from smetsim_core.services import requests as r

_FIELDS = {"ds": "signing", "ka": "agreement", "pp-ka": "top_up"}
_KEYS: tuple[r.KeyName, ...] = ("signing", "agreement")


async def commission(
    home: Harness, *, by_hht: bool = False, report: Callable[[str], object] = lambda _: None
) -> None:
    """Take a home to fully commissioned, leaving out what is done. It raises at a failed step.

    With `by_hht`, every command that may goes by the HHT. `report` is told each step.
    """
    await _Commissioning(home, by_hht, report).run()


class _Commissioning:
    def __init__(self, home: Harness, by_hht: bool, report: Callable[[str], object]) -> None:
        self._home = home
        self._supplier = home.supplier
        self._by_hht = by_hht
        self._report = report
        self._fitted = [name for name in home.roster.devices if name not in ("chf", "gpf", "hht")]
        self._meters = [name for name in ("esme", "gsme") if name in self._fitted]
        self._gpf = ["gpf"] if "gsme" in self._fitted else []
        self._mpxns: dict[str, str] = {}

    async def run(self) -> None:
        points = (await self._home.inspect("dcc"))["meter_points"]
        self._mpxns = {point["meter"].lower(): mpxn for mpxn, point in points.items()}
        await self._pre_notify()
        await self._install_hub()
        for name in self._fitted:
            await self._add_to_smhan(name)
        for name in (*self._meters, *self._gpf, *(n for n in self._fitted if n == "hcalcs")):
            await self._place_credentials(name, "supplier")
        for name in self._meters:
            await self._commission_meter(name)
        await self._join_devices()
        for name in (*self._meters, *self._gpf):
            await self._meet_obligations(name)
        if self._by_hht:
            await self._home.power("hht", on=False)
            await self._home.power("hht", on=True)
        if self._gpf:
            await self._home.wake()

    async def _pre_notify(self) -> None:
        home = self._home
        known = (await home.inspect("dcc"))["inventory"]
        for name in ("chf", *self._fitted):
            if home.roster.devices[name] not in known:
                gpf = home.roster.devices["gpf"] if name == "chf" else None
                product = convert({"type": name}, Product)
                polyphase = len((await home.inspect(name)).get("volts", ())) > 1
                await self._supplier.ask(
                    r.PreNotify(device=name, product=product, gpf=gpf, polyphase=polyphase)
                )
                self._say("12.2", name, "pre-notified")

    async def _install_hub(self) -> None:
        home = self._home
        if self._by_hht and not (await home.inspect("chf"))["inter_pan_open"]:
            await home.power("chf", on=False)
        if "esme" in self._fitted:
            await home.power("esme", on=True)
        await home.power("chf", on=True)
        if joins_at := (await home.inspect("wan"))["hub_joins_at"]:
            await home.advance(datetime.fromisoformat(joins_at) - await home.now())
        if not (await home.inspect("chf"))["wan_joined"]:
            advice = "check coverage with 12.1, and with 8.2 that it was notified with its GPF"
            raise CommandFailedError(f"the hub cannot join the WAN: {advice}")
        self._say("", "chf", "powered, and on the WAN")
        if self._by_hht:
            await home.control("hht_join", barcode=home.roster.devices["chf"])
            self._say("", "hht", "on the SMHAN")

    async def _add_to_smhan(self, name: str) -> None:
        home, device = self._home, self._home.roster.devices[name]
        await home.power(name, on=True)
        facts = await home.inspect(name)
        if facts["han_attached"]:
            return
        alerts, seen = self._supplier.dcc_alerts, len(self._supplier.dcc_alerts)
        code = bytes.fromhex(facts["install_code"])
        add = r.UpdateHanDeviceLog(
            target="chf", device=name, install_code=code, mpxn=self._mpxns.get(name)
        )
        await self._perform(add, f"{name.upper()} added to the CHF Device Log")
        await advance_until(home, lambda: [a for a in alerts[seen:] if a["device"] == device])
        if not any(a["code"] == "N24" and a["device"] == device for a in alerts[seen:]):
            raise CommandFailedError(f"the {name.upper()} did not join the SMHAN (N25)")
        self._say("N24", name, "joined the SMHAN")

    async def _place_credentials(self, name: str, role: r.CellRole, *, anew: bool = False) -> None:
        """By handover where the ACB has the cells, and otherwise as the supplier that has them."""
        home, party = self._home, self._home.roster.parties[role]
        holder = (await home.inspect(name))["trust_anchors"][f"{role}-ds"]["entity"]
        if holder == party and not anew:
            return
        cells = [cell for cell in CELLS[DeviceType[name.upper()]] if cell.role.label == role]
        certificates: dict[str, Any] = {
            _FIELDS[cell.suffix]: home.certificate(party, cell.suffix) for cell in cells
        }
        handover = holder == home.roster.parties["acb"]
        request = (r.RequestHandover if handover else r.UpdateCredentials)(
            target=name,
            role=role,
            path=home.issuers_of(certificates["signing"]),
            floor=None if holder == party else 0,  # the last holder's counter means nothing now
            time_checks=False,  # a meter that is not commissioned has no time to rely on
            **certificates,
        )
        await self._perform(request, f"the {role.replace('_', ' ')}'s credentials placed")

    async def _commission_meter(self, name: str) -> None:
        home, facts = self._home, await self._home.inspect(name)
        if facts["inventory_status"] != "commissioned":
            tolerance = 30 + int((await home.inspect("wan"))["latency_seconds"])
            request = r.CommissionDevice(
                target=name, current_time=await home.now(), tolerance=tolerance
            )
            await self._perform(request, "commissioned, with Reliable time")
        if facts["mpxn"] != (mpxn := self._mpxns[name]):
            await self._perform(r.SetImportMpxn(target=name, mpxn=mpxn), f"shows {mpxn}")

    async def _join_devices(self) -> None:
        """The ESME starts method A, so the other device must have its command first."""
        names = {DeviceType[name.upper()]: name for name in (*self._fitted, *self._gpf)}
        for (kind, other), method in sorted(
            METHODS.items(), key=lambda p: p[1] is Method.A_INITIATOR
        ):
            if kind not in names or other not in names:
                continue
            if (
                self._home.roster.devices[names[other]]
                in (await self._home.inspect(names[kind]))["joined"]
            ):
                continue
            signed = method is not Method.B and kind is not DeviceType.PPMID
            join = r.JoinCritical if signed else r.JoinNonCritical
            await self._perform(
                join(target=names[kind], other=names[other]),
                f"{other.name} joined by method {method.name[0]}",
            )

    async def _meet_obligations(self, name: str) -> None:
        async def unmet(obligation: str) -> bool:
            return bool((await self._home.inspect(name))["obligations"][obligation] != "met")

        if Cell.NETWORK_OPERATOR_SIGNING in CELLS[DeviceType[name.upper()]]:
            await self._place_credentials(name, "network_operator")
        if await unmet("organisation_credential"):
            await self._place_credentials(name, "supplier", anew=True)
        for key in _KEYS:
            if await unmet(f"{key}_key"):
                issue = r.IssueCredentials(target=name, key=key)
                request = await self._perform(issue, f"new {key} key made")
                signed = await self._supplier.ask(r.CertifyKey(csr=request.der))
                certificate = bytes.fromhex(signed["certificate"])
                store = r.UpdateDeviceCertificate(target=name, certificate=certificate)
                await self._perform(store, f"new {key} key certified")

    async def _perform(self, request: r.DeviceRequest, outcome: str) -> Any:
        home, name = self._home, request.target
        local = self._by_hht and not isinstance(request, r.CommissionDevice)
        exchange = await self._supplier.perform(
            structs.replace(request, delivery="local" if local else "wan")
        )
        if exchange.for_hht:
            await home.control("hht_deliver", gbcs=exchange.for_hht.hex())
        await advance_until(home, lambda: exchange.done, wake=name == "gsme")
        if failure := _failure(result := exchange.result):
            raise CommandFailedError(f"{request.reference()} to the {name.upper()}: {failure}")
        self._say(request.reference(), name, outcome + (", by HHT" if local else ""))
        return result

    def _say(self, step: str, name: str, outcome: str) -> None:
        self._report(f"{step:<7}{name.upper():<7}{outcome}")


def _failure(result: Any) -> str | None:
    outcome = getattr(result, "outcome", None)
    parts = outcome.cells if outcome else [result]
    statuses = [part.status for part in parts if hasattr(part, "status")]
    bad = [status.name.lower() for status in statuses if status not in (0, TimeStatus.RELIABLE)]
    return ", ".join(bad) or None
