"""What a device made of a consumer's key press or top-up, in a sentence.

A PPMID passes each on to a meter, and has only its notice to say how that went.
"""

from collections.abc import Awaitable, Callable

from smetsim.console.devices.charges import balance
from smetsim.console.devices.sections import Facts
from smetsim.console.devices.units import money, seconds, when
from smetsim.harness.errors import ControlError
from smetsim.harness.harness import Harness
from smetsim_core.errors import InputError


async def use(home: Harness, given: dict[str, str], do: Callable[[], Awaitable[object]]) -> Facts:
    """`do` is the control operation that has those arguments.

    The `outcome` is accepted, refused or waiting.
    """
    if "device" not in given:
        raise InputError("give the device whose keypad it is")
    button, before = given.get("button", "top_up"), await _read(home, given["device"])
    try:
        await do()
    except ControlError as error:
        return _answer(
            "refused", f"Refused: {str(error).split(': ', 1)[-1].removeprefix('utrn: ')}."
        )
    after = await _read(home, given["device"])
    if "display" not in after:
        if button == "enable_supply" and before["supply"] == after["supply"]:
            why = f"the supply is {after['supply']}, and a consumer can enable only an armed one"
            return _answer("refused", f"Nothing changed: {why}.")
        return _answer("accepted", _effect(button, after))
    notice, meter = after["display"]["notice"], _meter_asked(given, after)
    if notice and notice != "waiting":
        return _answer("refused", f"Refused: {notice}.")
    facts = await _read(home, meter) if meter else {}
    if notice:
        return _answer("waiting", _why_no_answer(facts))
    return _answer(
        "accepted", _effect(button, facts) if meter else "The display has a new reading."
    )


async def _read(home: Harness, device: str) -> Facts:
    return await home.control("inspect", device=device, settings=True)


def _answer(outcome: str, said: str) -> Facts:
    return {"outcome": outcome, "said": said}


def _meter_asked(given: dict[str, str], display: Facts) -> str | None:
    """With no meter named, a PPMID asks the first of that fuel to have been joined."""
    button = given.get("button", "")
    if button.startswith("read_"):
        return None
    kind = "GSME" if button.endswith("_gas") or given.get("fuel") == "gas" else "ESME"
    joined = (device for device, its in display["joined"].items() if its == kind)
    return given.get("meter") or next(joined, None)


def _why_no_answer(meter: Facts) -> str:
    if meter.get("next_wake") and meter["powered"] and meter["han_attached"]:
        return (
            f"Waiting: the gas meter sleeps until {when(meter['next_wake'])}. Advance time, or"
            " press Check for commands on its keypad. The screen then shows any refusal."
        )
    return "Waiting: there is no answer yet. Check that the meter has power and is on the SMHAN."


def _effect(button: str, meter: Facts) -> str:
    if button == "boost":
        left = meter["boost"] and seconds(meter["boost"]["seconds_left"])
        return f"Boost is on for {left}." if left else "No boost began."
    name, amount = balance(meter)
    account = f"The {name.lower()} is {amount}, and the supply is {meter['supply']}."
    if button.startswith("emergency_credit"):
        currency = meter["settings"]["tariff"]["currency"]
        left = money(meter["emergency_credit_balance"], currency=currency)
        return f"Emergency credit is active, with {left} left. {account}"
    match button:
        case "top_up":
            return f"The top-up was accepted. {account}"
        case "set_privacy_pin":
            return "The privacy PIN is set, and protects the keypad until 3.5 disables it."
        case "check_commands" | "find_smhan" if not meter["han_attached"]:
            return "The meter is not on the SMHAN."
        case "check_commands":
            return f"The meter checked for commands about credit. {account}"
        case "find_smhan":
            return "The meter is on the SMHAN."
    return f"The supply is {meter['supply']}."
