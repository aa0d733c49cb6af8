"""Grouping tasks into what one worker does in one go."""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from gpu_sched.campaign.tasks import Task
from gpu_sched.methods import method_named

GPU_BATCH = 64


class Job(NamedTuple):
    tasks: list[Task]
    on_gpu: bool

    @property
    def threads(self) -> int:
        return 1 if self.on_gpu else int(self.tasks[0].options["threads"])

    @property
    def named_gpu(self) -> int | None:
        """Plain "cuda" is any."""
        index = self.tasks[0].options.get("device", "").partition(":")[2]
        return int(index) if index else None


def jobs_for(tasks: Sequence[Task], auto_takes_gpu: bool, gpus: int = 1) -> list[Job]:
    """A GPU takes many instances at once; a CPU job is one run."""
    jobs, batches = [], defaultdict(list)
    for task in tasks:
        device = task.options.get("device", "auto")
        method = method_named(task.method, device)
        on_gpu = method.uses_gpu and (
            device.startswith("cuda") or (device == "auto" and auto_takes_gpu)
        )
        if on_gpu and method.batches:
            batches[json.dumps(task.options, sort_keys=True), task.functions].append(task)
        else:
            jobs.append(Job([task], on_gpu))
    for alike in batches.values():
        size = min(GPU_BATCH, -(-len(alike) // gpus))
        jobs += [Job(alike[first : first + size], True) for first in range(0, len(alike), size)]
    return jobs
