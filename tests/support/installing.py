"""Steps of an installation, for tests that stop part of the way."""

from datetime import UTC, datetime

from smetsim import gbcs
from smetsim import services as sr
from smetsim.storage.key_folder import export_keys
from smetsim_core.gbcs import crypto
from smetsim_core.smki.certificates import ALWAYS, Authority
from smetsim_core.smki.keyring import USAGES, Keys, Smki
from tests.support.homes import fact, make_home, result

MPAN, MPRN = "1312345678111", "1234567890"
MPXNS = {"esme": MPAN, "gsme": MPRN}
EXPIRED = (datetime(2010, 1, 1, tzinfo=UTC), datetime(2020, 1, 1, tzinfo=UTC))
ISSUER = Smki(0).issuer


def installed(toml="", **options):
    return make_home(toml, stage="installed", **options)


async def add(home, name, party=None, **changes):
    code = bytes.fromhex(await fact(home, name, "install_code"))
    fields = {"device": name, "install_code": code, "mpxn": MPXNS.get(name)} | changes
    return await (party or home.supplier).perform(sr.UpdateHanDeviceLog(target="chf", **fields))


async def remove(home, name):
    request = sr.UpdateHanDeviceLog(target="chf", device=name, action="remove")
    return await home.supplier.perform(request)


async def commission_device(home, meter, kind=sr.CommissionDevice, **changes):
    request = kind(target=meter, **{"current_time": await home.now(), "tolerance": 30} | changes)
    return await result(home, home.supplier.perform(request))


def certificates_of(home, party, uses=("ds", "ka")):
    fields = {"ds": "signing", "ka": "agreement", "pp-ka": "top_up"}
    certificates = {fields[use]: home.certificate(party, use) for use in uses}
    return certificates | {"path": home.issuers_of(certificates["signing"])}


async def holder(home, device, cell):
    return (await fact(home, device, "trust_anchors"))[cell]["entity"]


def notices(party):
    return [(alert["code"], alert["device"]) for alert in party.dcc_alerts]


class NewKeys:
    """A party's next keys, in a folder, certified by the home's issuer unless told otherwise."""

    def __init__(self, folder, party, role, uses=("ds", "ka"), validity=ALWAYS, issuer=ISSUER):
        self.keys, self.role, self.path = Keys(), role, (issuer.keys.certificate,)
        for use in uses:
            key = self.keys.private_keys[f"{party}-{use}"] = crypto.derive_key("next", party, use)
            public = crypto.public_key(key)
            certificate = issuer.certify_party(party, role, USAGES[use], public, validity)
            self.keys.certificates[f"{party}-{use}"] = certificate
        export_keys(self.keys, folder, {party})

    def replacements(self, role=None):
        return tuple(
            gbcs.Replacement(der, gbcs.CellId(role or self.role, USAGES[name[17:]], "pp" in name))
            for name, der in self.keys.certificates.items()
        )


def stranger_ca():
    root = Authority.root(crypto.derive_key("stranger root"), "stranger")
    return root.subordinate(crypto.derive_key("stranger"), "stranger")


async def update(home, sender, device, mode, new, role=None, **options):
    """CS02b or CS02g, by the party named `sender`."""
    party = home.party(sender)
    counter = options.pop("counter", None) or await party.next_counter()
    fields = {"replacements": new.replacements(role), "path": new.path} | options
    request = gbcs.UpdateCredentials(mode, counter, **fields)
    return await result(home, party.command(gbcs.UPDATES[mode], device, request, counter=counter))


def statuses(updated):
    return [cell.status.name.lower() for cell in updated.outcome.cells]
