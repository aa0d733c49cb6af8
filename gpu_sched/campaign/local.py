"""Running a campaign on this machine, in worker processes that never share a core."""

import logging
import threading
from collections import deque
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from gpu_sched.campaign.gpus import visible_gpus, wants_gpu
from gpu_sched.campaign.jobs import Job, jobs_for
from gpu_sched.campaign.tasks import Task, perform
from gpu_sched.campaign.workers import DEATHS, Worker
from gpu_sched.devices import why_gpu_fails
from gpu_sched.devices.host import core_count
from gpu_sched.runs.table import Record

_QUIET_SECONDS = 0.25
"""After this long with no result, the caller gets a turn to write what it holds."""


def _with_working_gpus(workers: list[Worker]) -> list[Worker]:
    """Each tries its own, so that this process opens none. The others are closed."""
    working = []
    for worker, answer in [(one, one.ask(why_gpu_fails, one.gpu)) for one in workers]:
        if reason := answer.exception() or answer.result():
            logging.getLogger("gpu_sched").warning("Passing over GPU %s: %s", worker.gpu, reason)
            worker.close()
        else:
            working.append(worker)
    return working


def run_locally(
    tasks: Sequence[Task], stop: threading.Event
) -> Generator[list[Record], None, None]:
    """Cores that a job frees stay idle until the caller has dealt with its records."""
    cores = core_count()
    busy: dict[Future[list[Record]], tuple[Worker, Job]] = {}
    idle: list[Worker] = []
    started: list[Worker] = []

    def worker_for(job: Job) -> Worker | None:
        """None if it must wait. A worker keeps to one GPU, and a GPU to one job at a time."""
        if busy and sum(other.threads for _, other in busy.values()) + job.threads > cores:
            return None
        gpu = None
        if job.on_gpu:
            taken = {worker.gpu for worker, _ in busy.values()}
            allowed = gpus if job.named_gpu is None else [job.named_gpu]
            if (gpu := next((one for one in allowed if one not in taken), None)) is None:
                return None
        if found := next((worker for worker in idle if worker.gpu == gpu), None):
            idle.remove(found)
            return found
        started.append(Worker(gpu))
        return started[-1]

    try:
        prefers_gpu = wants_gpu(tasks, cores)
        if prefers_gpu or any(task.options.get("device") == "cuda" for task in tasks):
            started += map(Worker, visible_gpus()[: len(tasks)])
            idle += _with_working_gpus(started)
        gpus = [worker.gpu for worker in idle] or [0]
        jobs = jobs_for(tasks, prefers_gpu and bool(idle), len(gpus))
        waiting = deque(sorted(jobs, key=lambda job: (job.on_gpu, -job.threads)))
        is_last_turn = False
        while (waiting or busy) and not is_last_turn:
            is_last_turn = stop.is_set()
            while waiting and not stop.is_set() and (worker := worker_for(waiting[0])):
                job = waiting.popleft()
                busy[worker.ask(perform, job.tasks, worker.gpu)] = worker, job
            ready = wait(busy, 0 if is_last_turn else _QUIET_SECONDS, FIRST_COMPLETED).done
            if not ready:
                yield []
            for answer in [answer for answer in busy if answer in ready]:
                worker, job = busy.pop(answer)
                try:
                    records = answer.result()
                    idle.append(worker)
                except DEATHS:
                    worker.close()
                    cause = f"its process died (exit status {worker.process.exitcode})"
                    records = [task.record(None, cause) for task in job.tasks if not stop.is_set()]
                yield records
    finally:
        for worker in started:
            worker.close()
