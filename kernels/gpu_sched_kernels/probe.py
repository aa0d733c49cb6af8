"""The smallest kernel that shows a device to work."""

from gpu_sched_kernels.backend.arrays import Long1D
from gpu_sched_kernels.backend.blocks import is_leader, pointer_to, thread_count


def count_threads(first: int, total: Long1D) -> None:
    if is_leader():
        pointer_to(total)[first] = thread_count()
