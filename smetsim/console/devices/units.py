"""Amounts and times as a user reads them. No digit that a device holds is rounded away."""

from decimal import Decimal

from smetsim_core.gbcs.use_cases.tariff_values import MILLIPENCE


def money(amount: int, scale: int = MILLIPENCE, currency: str = "GBP") -> str:
    """`amount` times ten to the `scale`, in pounds or euros."""
    whole, _, part = f"{Decimal(abs(amount)).scaleb(scale):,f}".partition(".")
    sign, symbol = "-" * (amount < 0), "€" if currency == "EUR" else "£"
    return f"{sign}{symbol}{whole}.{part.rstrip('0'):0<2}"


def price(amount: int, scale: int = MILLIPENCE, currency: str = "GBP") -> str:
    """The same, in pence or cents."""
    return f"{Decimal(amount).scaleb(scale + 2).normalize():,f}{'c' if currency == 'EUR' else 'p'}"


def quantity(units: int, *, gas: bool = False) -> str:
    """Wh as kWh, or litres as cubic metres."""
    return f"{Decimal(units).scaleb(-3):,f} {'m³' if gas else 'kWh'}"


def when(iso: str | None, otherwise: str = "None") -> str:
    return f"{iso[:10]} {iso[11:19]} UTC" if iso else otherwise


def seconds(amount: float, *, signed: bool = False) -> str:
    sign = "+" * (signed and amount > 0)
    return f"{sign}{amount:,.6f}".rstrip("0").rstrip(".") + " s"


def words(name: object) -> str:
    text = str(name).replace("_", " ")
    return text[:1].upper() + text[1:]


def yes(value: object) -> str:
    return "Yes" if value else "No"
