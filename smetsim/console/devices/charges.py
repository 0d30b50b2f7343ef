"""The sections on a meter's tariff and its money."""

from collections.abc import Iterator
from functools import partial

from smetsim.console.devices import calendars
from smetsim.console.devices.sections import Facts, Section, Subject, pairs, table
from smetsim.console.devices.units import money, price, quantity, words, yes
from smetsim_core.documents import convert
from smetsim_core.gbcs.use_cases.prepayment_values import HOURLY, DebtTerms, PrepaySettings
from smetsim_core.gbcs.use_cases.tariff_values import FIRST_BAND, Tariff


def rate_name(rate: int) -> str:
    return f"Rate {rate}" if rate < FIRST_BAND else f"Band {rate - FIRST_BAND + 1}"


def balance(facts: Facts) -> tuple[str, str]:
    """What a meter's screen calls its money, and how much it is.

    In credit mode a GSME counts an amount due, beside a balance that it keeps for prepayment.
    """
    currency = facts["settings"]["tariff"]["currency"]
    if facts["payment_mode"] == "credit" and facts["amount_due"] is not None:
        return "Amount due", money(facts["amount_due"], currency=currency)
    return "Balance", money(facts["balance"], currency=currency)


def tariffs(meter: Subject) -> Iterator[Section]:
    yield _tariff(meter, "Tariff", "", "1.1.1 1.2.1 4.11.1")
    if "secondary_tariff" in meter.facts["settings"]:
        yield _tariff(meter, "Second element's tariff", "secondary_", "1.1.2 1.2.2 4.11.2")


def _tariff(meter: Subject, title: str, element: str, requests: str) -> Section:
    facts = meter.facts
    tariff = convert(facts["settings"][f"{element}tariff"], Tariff)
    prices, currency = tariff.prices, facts["settings"]["tariff"]["currency"]
    standing = price(prices.standing_charge, prices.standing_scale, currency)
    now = {
        "Rate now": rate_name(facts[f"{element}rate"]),
        "Price now": f"{price(facts[f'{element}price'], currency=currency)} per kWh",
        "Standing charge": None if element else f"{standing} a day",
    }
    used = {each.action for day in tariff.calendar.days for each in day.actions}
    used.add(facts[f"{element}rate"])
    rows = [(rate_name(n), each) for n, each in enumerate(prices.tou, 1) if each or n in used]
    for band, blocks in enumerate(prices.blocks):
        if any(blocks) or FIRST_BAND + band in used:
            ends = tariff.thresholds_of(band)
            limits = [*(f"up to {quantity(end)}" for end in ends), "all the rest"]
            rows += [
                (f"Band {band + 1}, block {n}: {limit}", each)
                for n, (each, limit) in enumerate(zip(blocks, limits, strict=False), 1)
            ]
    priced = ((name, price(each, prices.scale, currency)) for name, each in rows)
    return meter.section(
        title,
        pairs(now),
        table("Prices", ("Register", "Per kWh"), priced),
        calendars.of_seasons("When each rate applies", tariff.calendar, rate_name),
        requests=requests,
    )


def payment(meter: Subject) -> Section:
    facts, settings = meter.facts, meter.facts["settings"]
    amount = partial(money, currency=settings["tariff"]["currency"])
    prepay, mode = convert(settings["prepayment"], PrepaySettings), settings["payment_mode"]
    name, value = balance(facts)
    account: dict[str, object] = {"Payment mode": words(facts["payment_mode"]), name: value}
    if name != "Balance":
        account["Prepayment balance"] = amount(facts["balance"])
    if facts["payment_mode"] == "prepayment":
        account |= {
            "Emergency credit": words(facts["emergency_credit"] or "not available"),
            "Emergency credit left": amount(facts["emergency_credit_balance"]),
            "Disablement threshold": amount(mode["threshold"] or 0),
            "In a non-disablement period": yes(facts["non_disablement"]),
        }
    limits = {
        "Emergency credit limit": amount(prepay.emergency_limit),
        "Emergency credit threshold": amount(prepay.emergency_threshold),
        "Low credit threshold": amount(prepay.low_credit),
        "Largest top-up": amount(prepay.max_credit),
        "Largest balance": amount(prepay.max_balance),
    }
    in_use = facts["payment_mode"] == "prepayment" or prepay != PrepaySettings()
    return meter.section(
        "Payment and balance",
        pairs(account),
        table("Debt", ("Debt", "Owed", "Recovered at"), _debts(facts, prepay)),
        pairs(limits, "Prepayment settings") if in_use else None,
        calendars.of_non_disablement(prepay),
        requests="1.6 2.1 2.2 2.3 1.5 2.5 4.3",
    )


def _debts(facts: Facts, prepay: PrepaySettings) -> Iterator[tuple[str, str, str]]:
    """Each that is owed, or that has a rate of recovery."""
    debts, terms = facts["debts"], convert(facts["settings"]["debt"], DebtTerms)
    amount = partial(money, currency=facts["settings"]["tariff"]["currency"])
    for n, (owed, rate) in enumerate(zip(debts["time"], terms.rates, strict=True), 1):
        if owed or rate.amount:
            period = "an hour" if rate.period == HOURLY else "a day"
            yield f"Time debt {n}", amount(owed), f"{amount(rate.amount, rate.scale)} {period}"
    if debts["payment"] or terms.per_payment:
        share = f"{terms.per_payment / 100:g}% of a top-up, up to {amount(prepay.debt_cap)} a week"
        yield "Payment debt", amount(debts["payment"]), share
    if debts["accumulated"]:
        yield "Accumulated debt", amount(debts["accumulated"]), "The next top-up"
