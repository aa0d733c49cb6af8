"""Running a campaign with progress, for `bench` and `study`."""

import datetime
import sys
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from gpu_sched_cli.terminal import progress_bar, say

if TYPE_CHECKING:
    from gpu_sched.campaign.running import Tally
    from gpu_sched.campaign.tasks import Task
    from gpu_sched.runs.store import Store

_LOG_EVERY_SECONDS = 30
_FAILURES_SHOWN = 5


def duration(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(min(seconds, 1e12))))


def run_with_progress(tasks: Sequence["Task"], store: "Store", scheduler: str | None) -> "Tally":
    """Off a terminal, as in a cluster's log, progress is a line now and then."""
    from gpu_sched.campaign.running import longest_seconds, run_campaign

    logged, announced = time.monotonic(), False

    def on_progress(tally: "Tally") -> None:
        nonlocal logged, announced
        text = (
            f"{tally.done:,} of {tally.missing:,} runs, about {duration(tally.seconds_left)} left"
        )
        if not announced:
            announced = True
            most = longest_seconds(tasks) * tally.missing / len(tasks)
            estimate = (
                f"; the timed ones take up to {duration(most)}" if most and not scheduler else ""
            )
            say(
                f"{tally.wanted:,} runs: {tally.stored_before:,} already stored, "
                f"{tally.missing:,} to do{estimate}"
            )
        elif not tally.done:
            return
        elif sys.stderr.isatty():
            update(tally.done / tally.missing, text)
        elif time.monotonic() > logged + _LOG_EVERY_SECONDS:
            logged = time.monotonic()
            say(text)

    try:
        with progress_bar(1) as update:
            tally = run_campaign(tasks, store, scheduler, on_progress)
    except KeyboardInterrupt:
        say(f"The finished runs are in {store.folder}. Run the same command to go on.")
        raise
    by_cause = {record.error: record for record in reversed(tally.failures)}
    for record in list(by_cause.values())[-_FAILURES_SHOWN:]:
        say(f"Failed: {record.failure}")
    if tally.failures:
        say(
            f"{len(tally.failures):,} run(s) failed. They are recorded, "
            "and are tried again next time."
        )
    return tally
