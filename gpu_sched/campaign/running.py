"""Doing what a store still lacks of a campaign."""

import logging
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field

from gpu_sched.campaign.cluster import run_on_cluster
from gpu_sched.campaign.local import run_locally
from gpu_sched.campaign.tasks import Task
from gpu_sched.devices.host import core_count
from gpu_sched.runs.store import Store, read_store
from gpu_sched.runs.table import Record
from gpu_sched.support.interrupts import shielded, stop_requests

log = logging.getLogger("gpu_sched")
_WRITE_EVERY_SECONDS = 0.25
"""Quicker runs are written together, since a write takes longer than they do."""


@dataclass
class Tally:
    wanted: int
    stored_before: int
    done: int = 0
    failures: list[Record] = field(default_factory=list)
    began: float = field(default_factory=time.monotonic)

    @property
    def missing(self) -> int:
        return self.wanted - self.stored_before

    @property
    def seconds_left(self) -> float:
        return (time.monotonic() - self.began) / max(self.done, 1) * (self.missing - self.done)


def missing_tasks(tasks: Sequence[Task], store: Store) -> tuple[list[Task], set[str]]:
    """Also the keys of runs that have failed before. Those are tried again."""
    contents = read_store(store.folder)
    for problem in contents.problems:
        log.warning("Warning: skipped: %s", problem)
    columns = contents.table().columns
    failed = columns["status"] == b"failed"
    done = set(columns["key"][~failed & (columns["status"] != b"interrupted")].astype(str))
    unique = {task.key: task for task in tasks}
    return [task for key, task in unique.items() if key not in done], set(
        columns["key"][failed].astype(str)
    )


def longest_seconds(tasks: Sequence[Task], untimed: Callable[[Task], float] = lambda _: 0) -> float:
    """On this machine, if every timed run uses its whole limit and each other takes `untimed`."""
    cores = core_count()
    return sum(
        task.options.get("time_limit", untimed(task)) / max(1, cores // task.options["threads"])
        for task in tasks
    )


def run_campaign(
    tasks: Sequence[Task],
    store: Store,
    scheduler: str | None = None,
    on_progress: Callable[[Tally], None] = lambda _: None,
) -> Tally:
    """What has finished is stored, whatever stops it."""
    missing, failed_before = missing_tasks(tasks, store)
    wanted = len({task.key for task in tasks})
    tally = Tally(wanted, wanted - len(missing))
    on_progress(tally)
    if not missing:
        return tally
    most_threads = max(task.options["threads"] for task in missing)
    if not scheduler and most_threads > core_count():
        log.warning(
            "Warning: runs of up to %d threads will share %d cores, "
            "so they cannot show how a method scales.",
            most_threads, core_count(),
        )  # fmt: skip
    unwritten: list[Record] = []

    def write() -> None:
        if unwritten:
            with shielded():
                store.add(unwritten)
                unwritten.clear()

    with stop_requests() as stop:
        finished = (
            run_on_cluster(missing, scheduler, stop) if scheduler else run_locally(missing, stop)
        )
        written_at = 0.0
        with closing(finished):
            try:
                for records in finished:
                    tally.done += len(records)
                    tally.failures += [record for record in records if record.error]
                    unwritten += [
                        one for one in records if not (one.error and one.key in failed_before)
                    ]
                    if not records or time.monotonic() > written_at + _WRITE_EVERY_SECONDS:
                        write()
                        written_at = time.monotonic()
                    on_progress(tally)
            finally:
                write()
    if stop.is_set():
        raise KeyboardInterrupt
    return tally
