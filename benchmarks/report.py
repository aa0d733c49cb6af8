"""How long a report takes to write, and to open in Chromium until its chart is drawn.

python benchmarks/report.py [FILE...]
"""

import os
import shutil
import statistics
import tempfile
import time
from pathlib import Path

import click
from playwright.sync_api import Browser, expect, sync_playwright

import gpu_sched as gs
from gpu_sched.model.goal import Goal
from gpu_sched.report.page import page
from gpu_sched.report.plan import Plan

DEFAULTS = "presses/presses-250-0", "workshops/workshop-1000-1", "workshops/workshop-3000-1"


def seconds_to_open(browser: Browser, path: Path) -> float:
    tab = browser.new_page()
    began = time.perf_counter()
    tab.goto(path.as_uri())
    expect(tab.locator("#timeline")).to_have_attribute("aria-busy", "false", timeout=120_000)
    tab.screenshot()
    seconds = time.perf_counter() - began
    tab.close()
    return seconds


@click.command()
@click.argument("files", nargs=-1)
def main(files: tuple[str, ...]) -> None:
    with sync_playwright() as driver, tempfile.TemporaryDirectory() as folder:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        for file in files or [
            Path(os.environ["GPU_SCHED_BENCHMARKS"], f"{one}.json") for one in DEFAULTS
        ]:
            result = gs.solve(instance := gs.read(file), time_limit=1)
            plan = Plan(instance, result.sequence, result.schedule, Goal(), result)
            began, path = time.perf_counter(), Path(folder, "plan.html")
            path.write_text(page(plan, {}), "utf-8")
            writing = time.perf_counter() - began
            opening = statistics.median(seconds_to_open(browser, path) for _ in range(3))
            print(
                f"{instance.name}: {plan.row_count:,} operations on {instance.machines} machines, "
                f"{path.stat().st_size / 1e6:.1f} MB, written in {writing:.1f} s, "
                f"open in {opening:.1f} s"
            )


if __name__ == "__main__":
    main()
