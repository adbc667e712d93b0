"""A guess or a refusal names an option, and that option gives the right answer and silence."""

import pytest

FILES = {
    "r": "charge,price\ndemand,10\nenergy,0.2\n",
    "mhz": "Host,Speed,CPUs\nesx,2400,16\n",
    "ghz": "Host,Speed,CPUs\nesx,2.4,16\n",
    "gib": "node,memory (GiB)\nn,2\n",
    "cells": "node,memory\nn,2Gi\n",
    "plain": "node,memory,cpu\nn,2,2000\n",
}
TIMES = "--start-time Start --end-time End"
BILLED = f"{TIMES} --tariff r.csv --cost 999"
VMS = "VM,CPUs,cost\napp,8,10\ndb,8,7\nci,4,5\n"
SERIAL = "id,Start,End,kW\na,45663.5,45663.75,5\n"


def session(headers, cells):
    return f"id,Start,End,{headers}\na,2025-01-06 08:00,2025-01-06 12:00,{cells}\n"


def two(header, first, second):
    return f"name,{header},cost\na,{first},3\nb,{second},1\n"


@pytest.mark.parametrize(
    ("text", "flags", "advice", "objective"),
    [
        (VMS, "--machines mhz.csv", "--machine-loads 'speed=1'", 5),
        (VMS, "--machines mhz.csv", "--machine-loads 'speed=Speed/2400'", 5),
        (VMS, "--machines ghz.csv", "--machine-loads 'speed=1'", 5),
        (VMS, "--machines ghz.csv", "--machine-loads 'speed=Speed'", 0),
        (two("memory", 1.5, 1), "--machines gib.csv", "--unit 'memory=GiB'", 1),
        (two("memory", 1.5, 1), "--machines cells.csv", "--unit 'memory=GiB'", 1),
        (
            two("memory", "1500Mi", "1Gi"),
            "--machines plain.csv",
            "--machine-loads 'memory=memory*1GiB'",
            1,
        ),
        (
            two("cpu_milli", 1500, 1000),
            "--machines plain.csv",
            "--machine-loads 'cpu_milli=cpu*1milli'",
            1,
        ),
        (two("power", "1.5 kW", 1), "--max-load 2", "--unit 'power=kW'", 1),
        (session("Energy", 20), BILLED, "--unit 'Energy=kWh'", 54),
        (session("Power", 5), BILLED, "--unit 'Power=kW'", 54),
        (session("E (kWh)", 20), f"{BILLED} --loads p=E/4", "--unit 'p=kW'", 54),
        (session("I (A)", 10), BILLED, "--loads 'kW=I (A)*230V'", 24.84),
        (session("S (kVA)", 5), BILLED, "--loads 'kW=S (kVA)/1kVA*1kW'", 54),
        (session("Use (%)", 50), BILLED, "--loads 'kW=Use (%)/100*11kW'", 59.4),
        (
            session("kWh,Duration", "20,240"),
            f"{BILLED} --loads kW=kWh/Duration",
            "--unit 'Duration=min'",
            54,
        ),
        (
            session("kW,Run", "5,240"),
            "--start-time Start --duration Run --cost-rate 0.1",
            "--unit 'Run=min'",
            2,
        ),
        (
            "id,Start,run,kW\na,1751896800,2,5\n",
            "--start-time Start --duration run --cost-rate 1e-4",
            "--unit 'run=h'",
            3.6,
        ),
        (
            two("memory_milli", 1500, 1000),
            "--machines plain.csv",
            "--machine-loads 'memory_milli=memory*1000'",
            1,
        ),
        (
            session("E,Duration", "20,240"),
            f"{BILLED} --loads kW=E/Duration",
            "--unit 'Duration=h'",
            0.9,
        ),
        (session("kW,Run", "5,90"), f"{TIMES} --duration Run --cost 9", "--unit 'Run=min'", 5),
        (two("am (kW),pm (W)", "1,500", "1,0"), "", "--weight 'pm (W)=0.001'", 2),
        (
            "id,t,run (min),kW\na,0,120,1\nb,3,60,1\n",
            "--start-time t --duration run --cost 9",
            "--unit 't=UNIT'",
            1,
        ),
        (SERIAL, BILLED, "--excel-dates", 56),
        (SERIAL, f"{TIMES} --cost 9 --duration 2", "--excel-dates", 5),
        (SERIAL, f"{TIMES} --cost 9 --duration 0.1 --step 15min", "--excel-dates", 5),
        (SERIAL, f"{TIMES} --cost-rate 0.1", "--excel-dates", 3),
        (session("kW", 5).replace("Start", "Start (UTC)"), BILLED, "--timezone Europe/Paris", 54),
        ("id;kW;cost\na;1,200;5\n", "", "--decimal comma", 1.2),
        (
            "meter,time,kW\nA,08:00,1\nA,09:00,2\nB,08:00,3\nB,09:00,1\n",
            "--cost 9",
            "--time 'time'",
            4,
        ),
        ("id,kW,cost\na,1,5\nb,x,5\nc,2,5\n", "", "--skip-bad-rows", 3),
        ("id,kW,cost\na,1,5\nb,-2,5\n", "", "--negative zero", 1),
        ("id,kW,cost\na,1,5\nb,2,5\nTotal,4,12\n", "", "--totals drop", 3),
    ],
)
def test_advice_that_is_added(answer, text, flags, advice, objective):
    assert advice in answer(text, flags, **FILES).said
    advice = advice.replace("UNIT", "h")
    assert answer(text, f"{flags} {advice}", **FILES) == (pytest.approx(objective), "")


@pytest.mark.parametrize(
    ("text", "flags", "named", "followed", "objective"),
    [
        (
            two("memory", "1500Mi", "1Gi"),
            "--max-load memory=2",
            "'memory=2GiB'",
            "--max-load memory=2GiB",
            1,
        ),
        (
            two("CPU,RAM", "2,1", "1,1"),
            "--cost CPU --max-load 2",
            "--loads",
            "--cost CPU --max-load 2 --loads CPU,RAM",
            1,
        ),
        (two("cpu,price", "1,50", "1,60"), "", "--loads", "--loads cpu", 2),
        (
            two("Power (W)", 1500, 1000),
            "--unit Power=kW",
            "--loads 'kW=Power (W)'",
            "--loads 'kW=Power (W)'",
            2.5,
        ),
        (two("P (W)", 1500, 500), "--loads kW=min(P,1)", "1kW", "--loads kW=min(P,1kW)", 1.5),
        (
            session("E (Wh)", 20000),
            f"{BILLED} --loads kW=E/4",
            "/15min",
            f"{BILLED} --loads kW=E/4h",
            54,
        ),
        (
            session("E (Wh)", 20000),
            f"{BILLED} --loads p=E/4",
            "/15min",
            f"{BILLED} --loads p=E/4h",
            54,
        ),
        (
            two("kW,E (Wh)", "9,1000", "9,2000"),
            "--loads kW --cost E*0.3",
            "0.3EUR/kWh",
            "--loads kW --cost E*0.3EUR/kWh",
            0.9,
        ),
        (
            two("kW,E,P (p/kWh)", "9,1,30", "9,2,30"),
            "--loads kW --cost E*P",
            "--unit",
            "--loads kW --cost E*P --unit E=kWh",
            0.9,
        ),
        (
            session("cpu,usd_per_hour", "9,2"),
            f"{TIMES} --cost usd_per_hour",
            "its duration",
            f"{TIMES} --cost usd_per_hour*(End-Start)",
            8,
        ),
        (
            "id,cpu,Billed Cost,Billing Currency\na,9,1,EUR\nb,9,2,EUR\nc,9,3,USD\n",
            "--cost 'Billed Cost'",
            "--where",
            "--cost 'Billed Cost' --where 'Billing Currency=USD'",
            3,
        ),
    ],
)
def test_advice_that_replaces_a_flag(answer, text, flags, named, followed, objective):
    assert named in answer(text, flags, **FILES).said
    assert answer(text, followed, **FILES) == (pytest.approx(objective), "")


def test_watt_hours_over_a_plain_power(answer):
    text, flags = session("E (Wh)", 14000), "--start-time Start --loads kW=7 --cost-rate 0.1"
    assert "/7kW" in answer(text, f"{flags} --duration E/7").said
    for divisor in ("7kW", "7000", "1000/7"):
        assert answer(text, f"{flags} --duration E/{divisor}") == (pytest.approx(1.4), "")


def test_a_running_total_is_pointed_out(answer):
    rows = (f"A,2025-01-06 08:{15 * k:02},{1000 + 2 * k}\n" for k in range(4))
    flags = "--time time --tariff r.csv --cost 1"
    assert "running total" in answer("meter,time,kWh\n" + "".join(rows), flags, **FILES).said


def test_readings_a_second_apart_add_up(answer):
    text = "meter,time,kW\nA,08:00:00,1\nA,08:15:00,5\nB,08:00:00,1\nB,08:15:01,4\n"
    found = answer(text, "--time time --cost 99")
    assert found.objective == 9 and "1 of the readings are moved" in found.said
