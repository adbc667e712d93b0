"""Calls of `read` that use every released keyword, which no signature shows."""

from openpyxl import Workbook

FILES = {
    "plain.csv": "job,cpu,cost\netl,6,2\nweb,1,6\n",
    "jobs.csv": (
        "job,cpu,kw,cost,team,keep,in,out,hours,zone\n"
        "etl,6,2,2,a,no,2024-03-01 08:00,2024-03-01 10:00,1,east\n"
        "web,1,3,6,b,yes,2024-03-01 09:00,2024-03-01 11:00,1,west\n"
    ),
    "modes.csv": "job,size,cpu,fee,cost\netl,small,2,1,5\netl,large,4,0,5\nweb,small,1,0,6\n",
    "long.csv": "job,hour,cpu\netl,1,2\netl,2,3\nweb,1,1\nweb,2,4\n",
    "columns.csv": "hour,etl,web\n1,2,3\n2,4,1\n",
    "semicolons.csv": "Export\njob;cpu;cost\netl;6,5;2\nweb;1;6\n",
    "serial.csv": "job,cpu,cost,in,out\netl,6,2,45352.25,45352.5\n",
    "nodes.csv": "name,cpu,zone\nm1,8,east\nm2,8,west\n",
    "rates.csv": "charge,price\ndemand,10\nenergy,0.1\n",
    "knapsack.txt": "1\n2 1 0\n3 4\n4 3\n5\n",
}
JOBS = {"id": "job", "loads": ["cpu", "kw"], "cost": "cost"}
TIMES = {"start_time": "in", "end_time": "out"}
CALLS = [
    JOBS | {"group": "team=2", "mandatory": "keep", "weight": "cpu=2", "capacity": "kw=4"},
    JOBS | {"bundle": "team=2", "max_load": "cpu=7", "peak_price": 2, "currency": "EUR"},
    JOBS | {"where": "cpu>0", "sample": 2, "skip_bad_rows": True, "negative": "zero"},
    JOBS | {"tiers": "cpu=1,4:0.5", "totals": "keep", "unit": "kw=kW"},
    JOBS | TIMES | {"billing": "day", "day_first": False, "timezone": "Europe/Paris"},
    JOBS | TIMES | {"duration": "hours", "step": "30min", "delay_cost": "0.5"},
    JOBS | TIMES | {"tariff": "rates.csv", "metered": "kw"},
    JOBS | {"machines": "nodes.csv", "machine_loads": "cpu=cpu*2", "shared": "kw"},
    JOBS | {"machines": "nodes.csv", "machine_where": "cpu>0", "machine_sample": 2},
    JOBS | {"machines": "nodes.csv", "allowed": "zone=zone"},
    {"file": "modes.csv", "id": "job", "mode": "size", "mode_cost": "fee", "cost": "cost"},
    {"file": "long.csv", "id": "job", "time": "hour", "cost_rate": 1},
    {"file": "columns.csv", "jobs_in_columns": True, "cost_rate": 1},
    {"file": "semicolons.csv", "delimiter": ";", "decimal": ",", "encoding": "utf-8"},
    {"file": "semicolons.csv", "header_row": 2},
    {"file": "serial.csv", "excel_dates": True} | TIMES,
    {"file": "book.xlsx", "sheet": "Jobs"},
    {"file": "knapsack.txt", "benchmark": "knapsack", "problem": 0},
]


def write_files(folder):
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    book = Workbook()
    sheet = book.create_sheet("Jobs")
    for row in (["job", "cpu", "cost"], ["etl", 6, 2]):
        sheet.append(row)
    book.save(folder / "book.xlsx")
