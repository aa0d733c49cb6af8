"""Time and peak memory of reading job lists of growing length."""

import random
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from pathlib import Path

from gpu_sched import read

CALENDAR = {"start": "2027-03-01T08:00", "hours": "Mon-Fri 08:00-16:00"}


def write_list(path: Path, size: int, dated: bool) -> None:
    chance, lines = random.Random(0), ["order,customer,duration,due,weight"]
    for job in range(size):
        due = chance.randrange(10**6)
        shown = (
            f"{datetime(2027, 3, 1) + timedelta(minutes=due):%Y-%m-%d %H:%M}" if dated else due / 10
        )
        lines.append(
            f"A-{job},Customer "
            f"{job % 97},{chance.randrange(1, 5000) / 100},{shown},{chance.randint(1, 9)}"
        )
    path.write_text("\n".join(lines))


def timed_read(path: Path, dated: bool) -> tuple[float, int]:
    began = time.perf_counter()
    read(path, **CALENDAR if dated else {})
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "list.csv"
        for dated in (False, True):
            for size in (25_000, 50_000, 100_000):
                write_list(path, size, dated)
                with ProcessPoolExecutor(1) as fresh:
                    seconds, megabytes = fresh.submit(timed_read, path, dated).result()
                print(f"{size:,} rows{' with dates' * dated}: {seconds:.2f} s, {megabytes} MB")


if __name__ == "__main__":
    main()
