"""The PriceElements of each meter."""

from smetsim_core.gbcs.use_cases import tariff_values as v
from smetsim_core.gbcs.use_cases.gas_tariffs import TIERS
from smetsim_dcc.duis.element import INT16, UINT32, Element

SCALE = (-128, 127)

_CURRENCIES: dict[str, v.Currency] = {"GBP": "GBP", "ECB": "EUR"}


def currency(parent: Element) -> v.Currency:
    return parent.child("CurrencyUnits").one_of(_CURRENCIES)


def electricity_prices(prices: Element) -> v.Prices:
    tariff = prices.choice("BlockTariff", "TOUTariff", "HybridTariff")
    tou = () if tariff.name == "BlockTariff" else _row(tariff, "TOUPrice", v.TOU_RATES, INT16)
    bands = {} if tariff.name == "TOUTariff" else tariff.indexed("BlockPrices", 1, v.BANDS)
    return v.Prices(
        tou,
        tuple(
            _row(bands[band], "BlockPrice", v.BLOCKS, INT16) if band in bands else ()
            for band in range(1, max(bands, default=0) + 1)
        ),
        prices.child("StandingCharge").integer(*INT16),
        prices.child("PriceScale").integer(*SCALE),
        prices.child("StandingChargeScale").integer(*SCALE),
    )


def gas_prices(prices: Element) -> tuple[v.Prices, int | None]:
    """With the number of thresholds, where the prices are for blocks."""
    charge = prices.child("StandingCharge").integer(*UINT32)
    tariff = prices.choice("BlockTariff", "TOUTariff")
    if tariff.name == "TOUTariff":
        return v.Prices(_row(tariff, "TOUPrice", TIERS, UINT32), (), charge), None
    blocks = _row(tariff, "BlockPrice", v.BLOCKS, UINT32)
    count = tariff.child("NumberOfThresholds").integer(1, v.BLOCKS - 1)
    return v.Prices((), (blocks,), charge), count


def _row(parent: Element, name: str, most: int, bounds: tuple[int, int]) -> tuple[int, ...]:
    """A price that is left out is zero."""
    given = parent.indexed(name, 1, most)
    return tuple(given[n].integer(*bounds) if n in given else 0 for n in range(1, max(given) + 1))
