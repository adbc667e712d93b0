import pytest

from smvs_models.io.tables.cells.header_units import header_unit
from smvs_models.io.tables.cells.units import unit_called


@pytest.mark.parametrize(
    ("header", "symbol"),
    [
        ("Day-ahead Price [EUR/MWh]", "EUR/MWh"),
        ("price_eur_mwh", "EUR/MWh"),
        ("Preis (ct/kWh)", "cents/kWh"),
        ("Price (c)", "cents"),
        ("price_eur_cents", "cents"),
        ("Demand ($/kW-month)", "$/kW/month"),
        ("cpu (m)", "millicores"),
        ("Energy (kilowatt hours)", "kWh"),
        ("Disk (gigabytes)", "GB"),
        ("kW (15 min)", "kW"),
        ("Power/kW", "kW"),
        ("Time/s", "s"),
        ("ElapsedRaw", "s"),
    ],
)
def test_a_header_states_a_unit(header, symbol):
    assert header_unit(header).equals(unit_called(symbol))


def test_rates_with_nothing_above_the_line():
    assert header_unit("Preis/kWh").equals(unit_called("EUR/kWh"))
    assert (header_unit("requests/s") * unit_called("s")).equals(unit_called("cores"))
    assert header_unit("use_pct").size * 100 == 1


@pytest.mark.parametrize(
    "header",
    [
        "Line A",
        "phase_w",
        "Go",
        "valid to",
        "week",
        "Meter CT",
        "Size (M)",
        "power",
        "Whale",
        "08:00",
    ],
)
def test_a_header_states_none(header):
    assert header_unit(header) is None
