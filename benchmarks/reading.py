"""Time and peak memory of reading 100,000 jobs or operations, perhaps beside another checkout.

python benchmarks/reading.py [OTHER]
"""

import os
import random
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import xlsxwriter

ROWS, ROUNDS = 100_000, 5
CALENDAR = {"start": "2027-03-01T08:00", "hours": "Mon-Fri 08:00-16:00"}
ROUTED = "routes by item", "routes by order", "routes by order, with a mapping file and a formula"
MAPPING = """
[[table]]
file = "list"
sheet = "Orders"
[[table]]
sheet = "Routing"
on = "Order"
[[table]]
sheet = "Machines"
on = "Work centre"
[columns]
job = "Order"
operation = "Step"
machine = "Machine"
duration = "[Setup] + [Quantity] * [Minutes per piece]"
due = "Due"
"""
READ = """
import resource, sys, time
from gpu_sched import read
began = time.perf_counter()
read(sys.argv[1], **eval(sys.argv[2]))
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10)
"""


def rows_of(kind: str) -> list[list]:
    chance, rows = random.Random(0), [["order", "customer", "duration", "due", "weight"]]
    for job in range(ROWS):
        due = chance.randrange(10**6)
        moment = f"{datetime(2027, 3, 1) + timedelta(minutes=due):%Y-%m-%d %H:%M}"
        times = [chance.randrange(1, 5000) / 100, moment if kind == "dates" else due / 10]
        times = [chance.randint(1, 100), due] if kind == "whole numbers" else times
        rows.append([f"A-{job}", f"Customer {job % 97}", *times, chance.randint(1, 9)])
    if kind == "by the piece":
        rows = [[*row, chance.randint(1, 500), "open"] for row in rows]
        rows[0] = ["order", "customer", "cycle time (s)", "due (h)", "weight", "qty", "status"]
    return rows


def routed_sheets(by_item: bool) -> dict[str, list[list]]:
    """Orders, their five steps each, and two machines for each of 40 work centres."""
    chance, orders = random.Random(0), range(ROWS // 5)
    owners = range(2000) if by_item else orders
    steps = [
        [
            f"A-{owner}",
            10 * step,
            f"C{chance.randrange(40)}",
            chance.randint(0, 60),
            chance.randrange(1, 900) / 100,
        ]
        for owner in owners
        for step in range(1, 6)
    ]
    return {
        "Orders": [["Order", "Item", "Quantity", "Due (h)"]]
        + [
            [
                f"A-{job}",
                f"A-{job % 2000}" * by_item or "Gear",
                chance.randint(1, 500),
                chance.randrange(30_000),
            ]
            for job in orders
        ],
        "Routing": [
            [
                "Item" if by_item else "Order",
                "Step",
                "Work centre",
                "Setup (min)",
                "Minutes per piece",
            ],
            *steps,
        ],
        "Machines": [["Work centre", "Machine"], *([f"C{at // 2}", f"M{at}"] for at in range(80))],
    }


def saved(kind: str, folder: str) -> Path:
    path = Path(folder) / "list"
    if kind not in ("workbook", *ROUTED):
        path.write_text("\n".join(",".join(map(str, row)) for row in rows_of(kind)))
        return path
    with xlsxwriter.Workbook(path) as book:
        sheets = routed_sheets("item" in kind) if kind in ROUTED else {"Orders": rows_of(kind)}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    if kind != ROUTED[-1]:
        return path
    (mapping := path.with_name("shop.toml")).write_text(MAPPING)
    return mapping


def timed_read(checkout: Path, path: Path, options: dict) -> list[float]:
    parts = os.pathsep.join(str(checkout / part) for part in ("", "kernels"))
    command = [sys.executable, "-c", READ, path, repr(options)]
    shown = subprocess.check_output(
        command, cwd=path.parent, env=os.environ | {"PYTHONPATH": parts}
    )
    return list(map(float, shown.split()))


def main() -> None:
    checkouts = [Path(__file__).parents[1], *(Path(other).resolve() for other in sys.argv[1:])]
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("whole numbers", "decimals", "dates", "by the piece", "workbook", *ROUTED):
            path, options = saved(kind, folder), CALENDAR if kind == "dates" else {}
            able = checkouts[: 1 if kind in ROUTED else None]
            runs = [[timed_read(one, path, options) for one in able] for _ in range(ROUNDS)]
            (seconds, megabytes), *others = map(min, zip(*runs, strict=True))
            ratios = "".join(f", {seconds / other:.2f} of the other's time" for other, _ in others)
            print(f"{kind}: at best {seconds:.2f} s, {megabytes:.0f} MB{ratios}", flush=True)


if __name__ == "__main__":
    main()
