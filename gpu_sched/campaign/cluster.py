"""Running a campaign on Dask distributed. Instances and results travel, so no disk is shared."""

import functools
import itertools
import logging
import threading
import time
from collections.abc import Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from gpu_sched.campaign.gpus import claimed_gpu, has_working_gpu, wants_gpu
from gpu_sched.campaign.jobs import Job, jobs_for
from gpu_sched.campaign.tasks import Task, perform
from gpu_sched.errors import InputError
from gpu_sched.runs.table import Record
from gpu_sched.support.interrupts import at_once

log = logging.getLogger("gpu_sched")
_CONNECT_SECONDS = 10
_MOST_SUBMITTED = 2000
_POLL_SECONDS = 0.05
_one_run_at_a_time = threading.Lock()


def _perform_alone(job: Job) -> list[Record]:
    """Timed runs must not compete, even on a worker that was given several threads."""
    with _one_run_at_a_time:
        gpu = job.named_gpu
        return perform(job.tasks, claimed_gpu() if job.on_gpu and gpu is None else gpu)


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask: run pip install ".[cluster]" in the project\'s folder'
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None


def _takes_gpu(is_wanted: bool) -> bool:
    return is_wanted and has_working_gpu()


def _jobs(tasks: Sequence[Task], client: Any, address: str) -> list[Job]:
    """Under "auto", GPUs are used only if every worker has one."""
    if not client.nthreads():
        log.info("Waiting for a worker to join %s.", address)
        client.wait_for_workers(1)
    is_wanted = wants_gpu(tasks, 1)
    answers = client.run(_takes_gpu, is_wanted, on_error="return").values()
    if broken := [answer for answer in answers if isinstance(answer, ImportError)]:
        raise InputError(f"a worker cannot import gpu-sched: install it there ({broken[0]})")
    return jobs_for(tasks, all(answer is True for answer in answers), max(1, len(answers)))


def run_on_cluster(
    tasks: Sequence[Task], address: str, stop: threading.Event
) -> Generator[list[Record], None, None]:
    """Dask gives the jobs of a worker that dies to another."""
    with at_once():
        client = _connected(address)
    with client:
        from distributed import as_completed

        with at_once():
            waiting = iter(_jobs(tasks, client, address))
        submitted, finishing = {}, as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for job in itertools.islice(waiting, count):
                future = client.submit(functools.partial(_perform_alone, job), pure=False)
                submitted[future] = job
                finishing.add(future)

        submit(_MOST_SUBMITTED)
        is_last_turn = False
        while submitted and not is_last_turn:
            is_last_turn = stop.is_set()
            batch = finishing.next_batch(block=False)
            for future in batch:
                yield _records(future, submitted.pop(future), address)
            submit(0 if is_last_turn else len(batch))
            if not batch:
                yield []
                time.sleep(_POLL_SECONDS)


def _records(future: Any, job: Job, address: str) -> list[Record]:
    try:
        return list(future.result())
    except (CancelledError, OSError) as error:
        raise OSError(f"lost the scheduler at {address}; run again to resume ({error})") from None
    except Exception as error:  # the job has killed worker after worker
        return [task.record(None, repr(error)) for task in job.tasks]
