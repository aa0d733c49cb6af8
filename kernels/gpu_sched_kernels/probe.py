"""The smallest kernel that shows a device to work."""

from gpu_sched_kernels.backend.team import Array, is_leader, pointer_to, thread_count


def count_threads(first: int, total: Array) -> None:
    if is_leader():
        pointer_to(total)[first] = thread_count()
