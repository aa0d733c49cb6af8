"""Time and peak memory of reading job lists of 100,000 rows, perhaps beside another checkout.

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


def saved(kind: str, folder: str) -> Path:
    path = Path(folder) / "list"
    if kind != "workbook":
        path.write_text("\n".join(",".join(map(str, row)) for row in rows_of(kind)))
        return path
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows_of(kind)):
            sheet.write_row(number, 0, row)
    return path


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
        for kind in ("whole numbers", "decimals", "dates", "by the piece", "workbook"):
            path, options = saved(kind, folder), CALENDAR if kind == "dates" else {}
            runs = [[timed_read(one, path, options) for one in checkouts] for _ in range(ROUNDS)]
            (seconds, megabytes), *others = map(min, zip(*runs, strict=True))
            ratios = "".join(f", {seconds / other:.2f} of the other's time" for other, _ in others)
            print(f"{kind}: at best {seconds:.2f} s, {megabytes:.0f} MB{ratios}", flush=True)


if __name__ == "__main__":
    main()
