"""How the search for parallel machines is tuned. A step takes about a nanosecond."""

from dataclasses import dataclass


@dataclass
class Moves:
    most_targets: int = 2048
    """Of one job's turn, so that many jobs get one in an iteration."""
    near: int = 8
    """Slots on each side of a job's own time, where most moves that gain go."""
    most_narrowed: int = 128
    """Machines. With more, a turn tries only some, as a few slots of each leave lanes empty."""
    most_splits: int = 6
    """Pairs of machines at a local optimum, since each takes a dynamic programme."""
    longest_kick: int = 30
    """Jobs. Room on a busy machine is made by a chain of moves through several others."""


@dataclass
class Refinement:
    close_enough: int = 200
    worth_cooling: int = 50
    """A gap of one part in so many is left to the chains, or to windows at the pooled prices."""
    few_jobs: int = 1000
    first_turn: int = 1_000_000_000
    """Among so few, the chains first get so many steps: about as long as the curves would take."""
    share_of_gap: int = 24
    share_of_cost: int = 1500
    """The curves are cold once their blur is one part in so many of either."""
    long_setup: int = 8
    """One part in so many of a mean job. The curves know only the least setups."""
    most_halvings: int = 16
    halvings_per_bound: int = 4
    """Of the temperature. A bound takes about as long as a halving."""
    kept_targets: int = 4
    """Of the last temperatures, since the coldest seldom give the best plan."""
    first_effort: int = 200
    most_effort: int = 12_800
    """Tries for each job in a pass. The first is quick, so that its gain comes early."""
    hopeless: int = 16
    """New plans that end dearer by one part in so many are not made again."""


@dataclass
class CurveFitting:
    cells_per_job: int = 9
    """To a mean job's length, so that rounding its start costs little."""
    tried_by_each: int = 128
    tried_by_all: int = 1_000_000
    """Starts. Where the jobs would try more, the cells are coarser."""
    looks: int = 2
    most_looks: int = 6
    still_moving: int = 8
    """Jobs choose their windows anew while that moves the prices' sum by one part in so many."""
    steps: int = 12
    tries: int = 3
    """For each look. The windows are out of date after more."""
    tolerance: int = 200
    """The curves have settled when one part of the room in so many is overbooked or left."""
    reach: int = 12
    """In temperatures: the most that a step adds to a job's dual cost. More leaves its window."""


@dataclass
class Decomposition:
    first_steps: int = 30_000_000
    most_steps: int = 8_000_000_000
    """For each queue. They grow from turn to turn, so that all queues gain early."""
    still_gaining: int = 200
    """While a turn of the chains gains one part in so many, they keep the device."""
    awaited_steps: int = 600_000_000
    """Until a queue has had so many, its proof is taken to be near."""


MOVES, REFINING, CURVES, DECOMPOSING = Moves(), Refinement(), CurveFitting(), Decomposition()
