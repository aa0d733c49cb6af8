"""Running a campaign on this machine, in worker processes that never share a core."""

import threading
from collections import deque
from collections.abc import Generator, Sequence
from multiprocessing.connection import Connection, wait

from gpu_sched.campaign.gpus import usable_gpus, wants_gpu
from gpu_sched.campaign.jobs import Job, jobs_for
from gpu_sched.campaign.tasks import Task, perform
from gpu_sched.campaign.workers import Worker
from gpu_sched.devices.cpu import core_count
from gpu_sched.runs.table import Record

_QUIET_SECONDS = 0.25
"""After this long with no result, the caller gets a turn to write what it holds."""


def run_locally(
    tasks: Sequence[Task], stop: threading.Event
) -> Generator[list[Record], None, None]:
    """Cores that a job frees stay idle until the caller has dealt with its records."""
    cores = core_count()
    auto_takes_gpu = wants_gpu(tasks, cores) and usable_gpus() > 0
    asks_for_gpu = any(task.options.get("device") == "cuda" for task in tasks)
    gpus = max(1, usable_gpus()) if auto_takes_gpu or asks_for_gpu else 1
    jobs = jobs_for(tasks, auto_takes_gpu, gpus)
    waiting = deque(sorted(jobs, key=lambda job: (job.on_gpu, -job.threads)))
    busy: dict[Connection, tuple[Worker, Job]] = {}
    idle: list[Worker] = []
    started: list[Worker] = []

    def worker_for(job: Job) -> Worker | None:
        """None if it must wait. A worker keeps to one GPU, and a GPU to one job at a time."""
        if busy and sum(other.threads for _, other in busy.values()) + job.threads > cores:
            return None
        gpu = None
        if job.on_gpu:
            allowed = set(range(gpus) if job.named_gpu is None else [job.named_gpu])
            if not (free := allowed - {worker.gpu for worker, _ in busy.values()}):
                return None
            gpu = min(free)
        if found := next((worker for worker in idle if worker.gpu == gpu), None):
            idle.remove(found)
            return found
        started.append(Worker(gpu))
        return started[-1]

    try:
        is_last_turn = False
        while (waiting or busy) and not is_last_turn:
            is_last_turn = stop.is_set()
            while waiting and not stop.is_set() and (worker := worker_for(waiting[0])):
                job = waiting.popleft()
                busy[worker.pipe] = worker, job
                worker.ask(perform, job.tasks, worker.gpu)
            ready = wait(list(busy), 0 if is_last_turn else _QUIET_SECONDS)
            if not ready:
                yield []
            for pipe in [pipe for pipe in busy if pipe in ready]:
                worker, job = busy.pop(pipe)
                try:
                    records = pipe.recv()
                    idle.append(worker)
                except (EOFError, OSError):
                    worker.close()
                    cause = f"its process died (exit status {worker.process.exitcode})"
                    records = [task.record(None, cause) for task in job.tasks if not stop.is_set()]
                yield records
    finally:
        for worker in started:
            worker.close()
