"""Units, from where a table states them to where they meet a price, a maximum or a machine."""

import re

import pytest

RATES = "charge,price\ndemand,10\nenergy,0.2\n"
EVENING = "charge,price,hours\nenergy,0.1,\nenergy,0.4,16-21\n"
BILLED = "--start-time Start --end-time End --tariff r.csv"


def session(headers, cells):
    """Four hours. At 5 kW, the bill is 50 for the peak and 4 for the energy."""
    return f"id,Start,End,{headers}\na,2025-01-06 08:00,2025-01-06 12:00,{cells}\n"


def quietly(objective):
    return pytest.approx(objective), ""


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        *((header, 20) for header in ("Energy (kWh)", "kWhDelivered", "KWH_TOTAL", "totalkwh")),
        *((header, 20) for header in ("Usage (kW·h)", "Energy (kW-hr)", "Verbrauch in kWh")),
        *((header, 20000) for header in ("energy_wh", "Energy.Wh", "energyConsumedWh")),
        *((header, 5000) for header in ("Power (W)", "PowerW", "avgPowerWatt", "Leistung in W")),
        ("Energy [MWh]", 0.02),
        ("Energy (K Wh)", 20),
        ("Energy (Joules)", 72e6),
        ("Energy", "20 kWh"),
        ("Usage,Units", "20000,Wh"),
        ("kW,kWh", "5,999"),
    ],
)
def test_a_tariff_bills_a_load_in_its_own_unit(answer, headers, cells):
    assert answer(session(headers, cells), f"{BILLED} --cost 999", r=RATES) == quietly(54)


@pytest.mark.parametrize("units", [",,,W", "-,,,[W]"])
def test_a_row_of_units(answer, units):
    text = session("Power", 5000).replace("\n", f"\n{units}\n", 1)
    assert answer(text, f"{BILLED} --cost 999", r=RATES) == quietly(54)


@pytest.mark.parametrize(
    ("headers", "cells", "formula"),
    [
        ("Energy (Wh),Duration (s)", "20000,14400", "p=Energy/Duration"),
        ("Energy (kWh),Duration (min)", "20,240", "kW=Energy/Duration"),
        ("Energy (kWh),Duration (min)", "20,240", "kW=Energy/Duration*60"),
        ("Energy (kWh),Duration (min)", "20,240", "p=Energy/(Duration/60)"),
        ("Energy (Wh),Charging (hh:mm:ss)", "20000,04:00:00", "kW=Energy/Charging"),
        ("e_wh,t_sec", "20000,14400", "kW=e_wh/1000/(t_sec/3600)"),
        ("First (Wh),Last (Wh)", "1000,21000", "kW=(Last-First)/(End-Start)"),
        ("Current (A),Voltage (V)", "20,250", "p=Current*Voltage"),
        ("Current (A)", 20, "kW=Current*250/1000"),
        ("Energy", 20, "p=Energy/(End-Start)"),
        ("Energy (Wh)", 20000, "p=Energy/4h"),
        ("Energy (Wh)", 40000, "p=min(Energy/(End-Start),5kW)"),
        ("Power (W),Use (%)", "10000,50", "p=Power*Use"),
        ("Power (W),Use (%)", "10000,50", "p=Power*Use/100"),
        ("Power (W),Use", "10000,50%", "p=Power*Use"),
        ("Power (W)", 5000, "p=Power/1000"),
    ],
)
def test_a_formula_carries_units(answer, headers, cells, formula):
    flags = f"{BILLED} --cost 999 --loads '{formula}'"
    assert answer(session(headers, cells), flags, r=RATES) == quietly(54)


@pytest.mark.parametrize(
    ("headers", "cells", "cost"),
    [
        ("Fee (ct)", 2000, "Fee"),
        ("Fee", "2000p", "Fee"),
        ("Fee (k€)", 0.02, "Fee"),
        ("Fee (ct)", 1000, "Fee*2"),
        ("Fee (ct)", 2000, "Fee/100"),
        ("Extra (ct),Fee (EUR)", "1000,10", "Extra+Fee"),
        ("Energy (Wh),Price (ct/kWh)", "20000,100", "Energy*Price"),
        ("Energy (kWh),Price (EUR/MWh)", "20,1000", "Energy*Price"),
        ("Energy (kWh),Price (EUR/MWh)", "20,1000", "Energy*Price/1000"),
        ("Energy (Wh)", 20000, "Energy*1EUR/kWh"),
        ("kWh", 20, "kWh*1EUR/kWh"),
        ("usd_per_hour", 5, "usd_per_hour*(End-Start)"),
        ("Price ($/month),Uptime (h)", "730,20", "Price*Uptime"),
    ],
)
def test_costs_come_to_the_money_of_the_bill(answer, headers, cells, cost):
    flags = f"{BILLED} --loads kW=5 --cost '{cost}'"
    assert answer(session(headers, cells), flags, r=RATES) == quietly(20)


def test_a_price_of_delay_for_each_minute(answer):
    text = "id,Start,End,kW,late (EUR/min)\na,08:00,10:00,5,0.01\nb,08:00,10:00,5,0.02\n"
    flags = "--start-time Start --end-time End --duration 1 --cost 99 --delay-cost late"
    assert answer(text, flags) == quietly(5 + 0.6)


@pytest.mark.parametrize(
    ("jobs", "machines"),
    [
        (("cpu_milli", 1500, 1000), ("cpu (cores)", 2)),
        (("cpu_milli", 1500, 1000), ("cpu", "2000m")),
        (("cpu (cores)", 1.5, 1), ("cpu (millicores)", 2000)),
        (("cpu", "1500m", 1), ("cpu", 2)),
        (("memory", "1500Mi", "1Gi"), ("memory", "2097152Ki")),
        (("memory_mib", 1500, 1024), ("memory_gib", 2)),
        (("memory (GiB)", 1.5, 1), ("Memory (Mi B)", 2048)),
        (("Lathe (min)", 90, 60), ("Lathe (h)", 2)),
    ],
)
def test_a_machine_s_maximum_is_converted(answer, jobs, machines):
    text, table = (
        "name,{},cost\na,{},3\nb,{},1\n".format(*jobs),
        "node,{}\nn,{}\n".format(*machines),
    )
    assert answer(text, "--machines m.csv", m=table) == quietly(1)


@pytest.mark.parametrize(
    ("headers", "cells", "flags", "message"),
    [
        (
            "kW,cost (USD)",
            "5,1",
            "--tariff euros.csv",
            "costs are in USD, but the tariff is in EUR",
        ),
        ("kW,a (EUR),b (USD)", "5,1,1", "--cost a+b", "EUR and USD cannot be added"),
        ("kW,a (EUR),b (USD)", "5,1,1", "--cost a --group id=b", "is in EUR, but .* is in USD"),
        ("cpu (MHz),cost", "5,1", "--machines m.csv", "cores, which cannot be converted"),
        ("kWh", "inf", "--loads kW=7 --cost kWh", "must be finite"),
        ("kWh", "inf", "--loads kW=7 --cost kWh*0.3", "must be finite"),
        ("Consumption,cost", "inf,1", "--loads kW=7 --duration Consumption/7", "must be finite"),
        ("Power (W),cost", "5,1", "--unit Power=kW", "has 'Power .W.' in W, not in kW"),
    ],
)
def test_what_clashes_is_refused(answer, headers, cells, flags, message):
    files = {"euros": "charge,price (EUR)\ndemand,10\n", "m": "node,cpu (cores)\nn,2\n"}
    found = answer(session(headers, cells), f"--start-time Start --end-time End {flags}", **files)
    assert found.objective is None and re.search(message, found.said)


@pytest.mark.parametrize(
    ("headers", "times"),
    [
        *(
            (f"{start},{start.replace('tart', 'top')}", "2025-07-07 14:00,2025-07-07 16:00")
            for start in ("start_utc", "StartTimeUTC", "Start [GMT]", "startutc", "Start Z")
        ),
        ("Start (UTC+1),End", "2025-07-07 15:00,2025-07-07 17:00"),
        ("Start (EET/EEST),End", "2025-07-07 17:00,2025-07-07 19:00"),
        ("Start,End", "1751896800,1751904000"),
        ("Start,End", "1751896800000,1751904000000"),
    ],
)
def test_times_meet_a_tariff_on_the_site_s_clock(answer, headers, times):
    start, end = headers.split(",")
    flags = f"--start-time '{start}' --end-time '{end}' --timezone Europe/Amsterdam --tariff r.csv"
    assert answer(f"id,{headers},kWh,cost\na,{times},10,99\n", flags, r=EVENING) == quietly(4)


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("time,office (kWh),shop (kWh)", ["1,1.5", "1,2.5", "2,0", "1,1"]),
        ("time,office (W),shop (kW)", ["4000,6", "4000,10", "8000,0", "4000,4"]),
        ("time,office,shop,Total\n,kW,kW,kW", ["4,6,10", "4,10,14", "8,0,8", "4,4,8"]),
    ],
)
def test_a_column_for_each_meter_is_billed(answer, header, rows):
    lines = [f"2025-01-06 08:{15 * k:02},{row}\n" for k, row in enumerate(rows)]
    flags = "--jobs-in-columns --cost 999 --tariff r.csv"
    assert answer(f"{header}\n{''.join(lines)}", flags, r=RATES) == quietly(142)


def test_each_meter_has_its_own_step(answer):
    hourly = [f"A,2025-01-06 {hour:02}:00,4\n" for hour in (8, 9, 10)]
    quarters = [f"B,2025-01-06 08:{minute:02},1\n" for minute in (0, 15, 30, 45)]
    text = "meter,time,kWh\n" + "".join(hourly + quarters)
    flags = "--time time --cost 999 --tariff r.csv"
    assert answer(text, flags, r=RATES) == quietly(8 * 10 + 16 * 0.2)


@pytest.mark.parametrize(
    "flags", [BILLED, "--time Start --tariff r.csv", f"{BILLED} --duration h --step 15min"]
)
def test_a_header_with_no_rows(answer, flags):
    assert answer("id,Start,End,h,kW,cost\n", f"--loads kW {flags}", r=RATES) == quietly(0)


@pytest.mark.parametrize(
    ("headers", "cells", "flags", "objective", "said"),
    [
        ("use (%)", 80, "--max-load use=50%", 9, ""),
        (
            "kW,Due",
            "5,2025-01-06 09:00",
            "--loads kW --mandatory Due<Start+90m --max-load 5",
            0,
            "",
        ),
        ("P (W)", 5000, "--loads kW=P*0.0009", 4.5, "include the conversion from W to kW"),
        ("P (W)", 5000, "--loads kW=P*0.9", 4.5, ""),
        ("P (W)", 5, "--loads kWh=P", 5, "is in W, although it is called 'kWh'"),
        ("P (W)", 5, "--loads p=P*2 --unit p=kW", 9, ""),
        ("P (W)", 5000, "--loads p=P/1000 --max-load p=4000W", 9, ""),
        ("P (kW)", 5000, "--loads p=P/1000 --max-load p=4000kW", 9, "taken to convert kW to MW"),
        ("kW,E (Wh)", "20,10", "--loads kW --cost max(E*0.3,1)", 3, "only Wh is stated"),
        ("kW,a (EUR),b (kWh)", "20,1,2", "--loads kW --cost a --cost b", 3, "each at a price of 1"),
        ("kW,a (EUR),b (kWh)", "20,1,2", "--loads kW --cost a+b*1", 3, ""),
        ("cpu,memory", '"1,2",1Gi', "--loads cpu", 3, "several containers"),
    ],
)
def test_formulas_and_options_with_units(answer, headers, cells, flags, objective, said):
    text = session(f"{headers},cost", f"{cells},9")
    found = answer(text, f"--start-time Start --end-time End {flags}")
    assert found.objective == pytest.approx(objective)
    assert said in found.said and bool(said) == bool(found.said)


def test_a_missing_reading_in_a_bill(answer):
    times = ("08:00", "08:15", "08:30", "09:30")
    text = "meter,time,kW\n" + "".join(f"A,2025-01-06 {time},4\n" for time in times)
    found = answer(text, "--time time --cost 999 --tariff r.csv", r=RATES)
    assert found.objective == pytest.approx(40.8) and "last 0:15:00" in found.said


def test_a_job_on_the_morning_after_is_pointed_out(answer):
    text = "id,Start,End,kW,cost\na,22:00,06:00,1,9\nb,02:00,03:00,1,9\n"
    flags = "--start-time Start --end-time End"
    assert "write 26:00 for 02:00" in answer(text, flags).said
    assert answer(text.replace("02:00,03:00", "26:00,27:00"), flags) == quietly(2)
