"""The journeys that replace keys: the DCC's own, and every key after the loss of the root's."""

from collections.abc import Callable
from typing import Any

from smetsim.harness.errors import CommandFailedError
from smetsim.harness.harness import Harness
from smetsim.harness.installer import Installer
from smetsim_core.gbcs.use_cases.credentials import UPDATES

_CODES = {case.code for case in UPDATES.values()}
_KEYS = {
    "root": "a new root and new credentials in every cell",
    "acb": "the ACB's new keys",
    "transitional_cos": "the Transitional CoS's new key",
}


async def replace_dcc_keys(
    home: Harness, role: str, *, seed: int = 0, report: Callable[[str], object] = lambda _: None
) -> dict[str, str]:
    """Give the DCC new keys in one of its roles, and send them to every device.

    `role` is "acb" or "transitional_cos", and `seed` decides the keys. It ends with `send_keys`,
    and reports, returns and raises as that does.
    """
    issuer: dict[str, Any] = {}
    if not (await home.inspect("dcc"))["keys"]["has_issuer"]:
        issuer["issuer"] = home.keys.authorities["smetsim-issuing"]
        issuer["issuer_key"] = home.keys.private_key("smetsim", "issuing")
    await home.control("new_dcc_keys", role=role, seed=seed, **issuer)
    Installer(home, report).say("", "dcc", f"has new keys as the {role}")
    return await send_keys(home, report=report)


async def recover(
    home: Harness, *, seed: int = 0, report: Callable[[str], object] = lambda _: None
) -> dict[str, str]:
    """Recover from the loss of the root's key, with a new root and new keys for every party.

    `seed` decides the keys, and devices take them by the contingency key. It ends with `send_keys`,
    and reports, returns and raises as that does.
    """
    await home.control("new_root", seed=seed)
    Installer(home, report).say("", "smki", "has a new root, and every party has new keys")
    return await send_keys(home, report=report)


async def send_keys(
    home: Harness, *, report: Callable[[str], object] = lambda _: None
) -> dict[str, str]:
    """Have the DCC send each device the new keys that it lacks, and advance until that ends.

    `report` is called with a line of text for each step. It returns the devices to which the DCC
    has no route, by name, each with the reason. It raises CommandFailedError if any other does not
    confirm its keys, and may then be called again.
    """
    installer, name_of = Installer(home, report), home.roster.name_of
    result = await home.control("send_keys")
    sent: dict[str, list[str]] = result["sent"]
    lacking = await _wait(home, set(sent))
    for device, roles in sent.items():
        if device not in lacking:
            installer.say(
                "CS02b", name_of(device), "has " + " and ".join(map(_KEYS.__getitem__, roles))
            )
    if failed := [name_of(device) for device in sent if device in lacking]:
        raise CommandFailedError(
            f"the new keys were not confirmed by {', '.join(failed)}: "
            "when the cause is gone, use send_keys"
        )
    return {name_of(device): why for device, why in result["unreachable"].items()}


async def _wait(home: Harness, devices: set[str]) -> dict[str, list[str]]:
    """What is still lacking once each of those devices has answered, or its command timed out."""
    seconds = 1
    while True:
        dcc = await home.inspect("dcc")
        lacking: dict[str, list[str]] = dcc["keys"]["lacking"]
        awaited = {device for device, code in dcc["under_way"] if code in _CODES}
        if not awaited & devices & lacking.keys():
            return lacking
        await home.advance(seconds)
        seconds = min(2 * seconds, 600)
