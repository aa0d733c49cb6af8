"""How the searches for routes are tuned. Counts of steps are moves that a search makes."""

from dataclasses import dataclass


@dataclass
class Population:
    nearness: int = 7
    operations_per_place: int = 25
    """Plans count as one if an operation's places in them differ by less than this on average, or
    in a small shop by less than one for so many operations."""
    imports: int = 4
    chains_per_rival: int = 4
    most_rivals: int = 256
    """An import is the best of so many other chains' children."""
    least_members: int = 8
    many_chains: int = 64
    short_period: int = 4
    """Iterations between the migrations of so many chains."""


@dataclass
class Blocks:
    """The search on critical blocks."""

    steps: int = 100
    members: int = 10
    patience: float = 4
    """A child's search ends after so many times the root of the chain's steps, with no gain."""
    tenure: int = 3
    """With the jobs for each machine added."""
    machine_tenure: int = 5
    sample: int = 256
    most_with_population: int = 5000
    """Operations. Beyond them one search takes all the time that a user is likely to give."""


@dataclass
class Exact:
    """The search with exact scores."""

    steps: int = 100
    members: int = 20
    patience: float = 0.8
    tenure: int = 4
    machine_tenure: int = 7
    sample: int = 12
    """The end of a path differs most from job to job, and changes there take least timing."""
    most_whole: int = 400
    """Operations. Larger shops are searched in windows,"""
    window: int = 280
    window_tenure: int = 2
    window_spacing: int = 2500
    """with one more in each iteration for so many operations, since it times them all once."""
    overrun_rate: int = 100
    """In the mean slopes of the jobs' costs. A delay that leaves a window holds up many jobs."""
    earliest_gain: int = 2
    """In mean operations."""
    temperature: int = 16_000
    """In 1024ths of a job's mean cost: how far above its best plan a search in windows may go."""


@dataclass
class Annealing:
    """Hybrid flow shops. Times are in mean operations."""

    steps: int = 40
    margin: float = 0.5
    temperature: float = 0.24


@dataclass
class Batching:
    """Jobs of one step. Costs are in what a job pays for being a mean job's length late."""

    most_users: int = 64
    """Of one tool."""
    least_with_tools: int = 20
    """Jobs. Among fewer, often no move of a batch can change who has a tool first."""
    longest_queue: int = 300
    """On average. A move times its queues to their ends."""
    stages: int = 16
    """In an iteration."""
    hottest: float = 4.5
    setup_rate: float = 0.1
    """For a setup as long as a mean job, at the highest temperature. Less of it leaves room."""
    margin: float = 0.1
    """In mean jobs: by how much the search aims to lower a greatest lateness."""
    moves_per_job: int = 150
    most_trimmed: int = 5000
    """Jobs. The rest are for the last search, which lowers the setup time at equal cost."""
    trims_per_job: int = 1500
    most_trim_steps: int = 8_000_000
    """Moves times the jobs in a queue, so that it takes about a tenth of a second."""
    trial_share: int = 12
    """A search of this part of those moves comes first, and shows whether there is any gain."""
    trimming_temperature: float = 0.15
    """In mean changeovers."""


@dataclass
class Pricing:
    """Multipliers on machine time."""

    least_jobs: int = 64
    """For them to make the first plan. With fewer, each job is too large a part of the load."""
    ticks: int = 256
    knots: int = 32
    """The bound needs smooth prices, and a plan needs one for each tick."""
    finer: int = 16
    """Ticks of the bound to one of the search, since each operation may gain a tick."""
    batch: int = 64
    """Jobs that choose between two changes of the prices."""
    slowing_by_calendars: int = 2
    """Of a visit. There are so many times fewer."""
    least_visits: int = 80_000
    most_visits_per_job: int = 200
    least_visits_per_job: int = 12


POPULATION, BLOCKS, EXACT = Population(), Blocks(), Exact()
ANNEALING, BATCHES, PRICING = Annealing(), Batching(), Pricing()
