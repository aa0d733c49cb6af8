"""Check a GPU against the CPU, and time both. It needs no install and no network.

python benchmarks/gpu_report.py [--out DIR] [--quick] [PART ...]

The parts are tests, answers, solves, routes, batch, moves and stability. Each stops within its
minutes, compiling included. report.json and report.md are written anew after each row, and keep the
parts of earlier runs. The exit status is 1 if anything failed, differed or was left undone.
It takes the first GPU; CUDA_VISIBLE_DEVICES chooses another.
"""

import argparse
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = [str(ROOT / folder) for folder in (".", "kernels", "cli")]
sys.path[1:1] = PACKAGES

from gpu_parts import PARTS, Case, Part, Row, measured  # noqa: E402

from gpu_sched.campaign.workers import on_workers  # noqa: E402
from gpu_sched.devices import open_device, why_gpu_fails  # noqa: E402
from gpu_sched.devices.host import core_count, processor_name  # noqa: E402
from gpu_sched.support.files import write_whole  # noqa: E402
from gpu_sched.support.versions import versions  # noqa: E402

_MOST_PROCESSES = 16
"""Each holds a context on the GPU."""
_WARM_UP_SHARE = 0.5
_OUTCOME = re.compile(r"(PASSED|FAILED|ERROR|SKIPPED) \S*::(.*\S)")


class Report:
    def __init__(self, folder: Path, host: dict[str, Any]) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder, self.host, self.parts = folder, host, {}
        with suppress(FileNotFoundError):
            earlier = json.loads((folder / "report.json").read_text("utf-8"))
            self.parts = earlier["parts"] if earlier["host"] == host else {}

    def save(self) -> None:
        whole = {"host": self.host, "parts": self.parts}
        lines = ["# GPU report", "", *(f"- {name}: {own}" for name, own in self.host.items())]
        for name, part in self.parts.items():
            lines += ["", f"## {name}: {part['status']} after {part['seconds']:.0f} s", ""]
            lines += [part["caption"], "", *_table(part["rows"])]
        write_whole(self.folder / "report.json", json.dumps(whole, indent=1).encode())
        write_whole(self.folder / "report.md", "\n".join([*lines, ""]).encode())


def _cell(value: Any) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return {None: "not reached"}.get(value, str(value)).replace("|", "/").replace("\n", " ")


def _table(rows: list[Row]) -> list[str]:
    titles = list(dict.fromkeys(title for row in rows for title in row))
    cells = [[_cell(row.get(title, "")) for title in titles] for row in rows]
    return [f"| {' | '.join(row)} |" for row in (titles, ["---"] * len(titles), *cells) if rows]


def measured_rows(part: Part, options: argparse.Namespace, deadline: float) -> Iterator[Row]:
    cases = [Case(*one) for one in (part.quick_cases if options.quick else part.cases)]
    if part.is_timed and len(cases) > 1:
        warm_ups = [(part, case._replace(is_warm_up=True)) for case in cases]
        until = deadline - (deadline - time.monotonic()) * (1 - _WARM_UP_SHARE)
        list(on_workers(measured, warm_ups, options.processes, until))
    count, tasks = 1 if part.is_timed else options.processes, [(part, case) for case in cases]
    for (_, case), answer in on_workers(measured, tasks, count, deadline):
        cases.remove(case)
        died = {"family": case.family, "jobs": case.jobs, "error": "its process died"}
        yield died if answer.exception() else answer.result()
    for case in cases:
        yield {"family": case.family, "jobs": case.jobs, "error": "out of time"}


def tested_rows(options: argparse.Namespace, deadline: float) -> Iterator[Row]:
    """pytest's own output goes to tests.log."""
    command = [sys.executable, "-m", "pytest", "-v", "-m", "gpu", "-p", "no:cacheprovider"]
    command += ["-n", str(options.processes), "--dist", "load", "tests/cuda/test_on_device.py"]
    places = os.pathsep.join(filter(None, [*PACKAGES, os.environ.get("PYTHONPATH")]))
    settings = {"PYTHONPATH": places, "PYTHONUNBUFFERED": "1", "GPU_SCHED_REQUIRE_GPU": "1"}
    tests = subprocess.Popen(
        [*command, *["-k", "test_tardiness and 40"] * options.quick], cwd=ROOT, text=True,
        env=os.environ | settings, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        start_new_session=True,
    )  # fmt: skip

    def stop() -> None:
        with suppress(ProcessLookupError):
            os.killpg(tests.pid, signal.SIGKILL) if os.name == "posix" else tests.kill()

    timer = threading.Timer(deadline - time.monotonic(), stop)
    timer.start()
    try:
        with open(options.out / "tests.log", "w", encoding="utf-8", buffering=1) as log:
            for line in tests.stdout or ():
                log.write(line)
                if line.startswith("[gw") and (found := _OUTCOME.search(line)):
                    yield {"test": found[2], "agrees": found[1] == "PASSED"}
        if status := tests.wait():
            cause = "out of time" if time.monotonic() >= deadline else f"exit status {status}"
            yield {"test": "pytest", "error": f"{cause}: see tests.log"}
    finally:
        timer.cancel()
        if tests.poll() is None:
            stop()


def run_part(name: str, report: Report, options: argparse.Namespace) -> bool:
    """Returns whether all went well."""
    began, rows = time.monotonic(), list[Row]()
    deadline = began + 60 * options.minutes
    caption = PARTS[name].caption if name in PARTS else "The tests that are marked `gpu`."
    part = {"caption": caption, "quick": options.quick, "status": "unfinished", "seconds": 0}
    report.parts[name] = part | {"rows": rows}
    report.save()
    for row in (
        measured_rows(PARTS[name], options, deadline)
        if name in PARTS
        else tested_rows(options, deadline)
    ):
        print(name, *(f"{title}={_cell(value)}" for title, value in row.items()), flush=True)
        rows.append(row)
        report.parts[name]["seconds"] = time.monotonic() - began
        report.save()
    is_good = all(row.get("agrees", True) and "error" not in row for row in rows)
    report.parts[name]["status"] = "passed" if is_good else "FAILED"
    report.save()
    return is_good


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART", help="all by default")
    parser.add_argument("--out", type=Path, default=Path("gpu-report"), help="the folder to write")
    parser.add_argument("--quick", action="store_true", help="one tiny case of each part")
    parser.add_argument("--minutes", type=float, default=7.5, help="for each part")
    parser.add_argument("--processes", type=int, default=min(core_count(), _MOST_PROCESSES))
    options, names = parser.parse_args(), ["tests", *PARTS]
    if unknown := set(options.parts) - set(names):
        parser.error(f"unknown part {min(unknown)}: choose from {', '.join(names)}")
    if reason := why_gpu_fails(0):
        sys.exit(f"The GPU cannot be used: {reason}")
    with open_device("cuda") as device:
        host = {"gpu": device.description, "cpu": f"{processor_name()}, {core_count()} threads"}
    report = Report(options.out, host | versions())
    outcomes = [run_part(name, report, options) for name in options.parts or names]
    print(f"Wrote {options.out / 'report.md'} and report.json")
    return int(not all(outcomes))


if __name__ == "__main__":
    sys.exit(main())
