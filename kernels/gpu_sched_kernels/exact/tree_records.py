"""The records that the branch and bound of all shops keep."""

from gpu_sched_kernels.backend.named_words import Record, Word, row_reader


class Status(Record):
    depth: Word  # -1 once the tree is exhausted
    to_beat: Word
    steps: Word  # left in this call
    nodes: Word
    up: Word  # relaxed values are (cost >> down) << up
    down: Word
    floor: Word  # no job costs less


class Searched(Record):
    """A prefix that has been searched."""

    jobs: Word  # as a set; 0 in a free slot
    last_job: Word
    first_clock: Word  # on parallel machines, the one whose queue is open
    time: Word
    cost: Word
    max_lateness: Word


status_in, searched_in = row_reader(Status), row_reader(Searched)
