"""Sizes beyond which input is refused."""

MOST_JOBS = 100_000
JOB_BITS = 17
"""They hold any job's index, here and in the kernels."""
MOST_MACHINES = 1_000
MOST_OPERATIONS = 1_000_000
MOST_STEPS = 1_000
"""Of one route."""
MOST_MODES = 5_000_000
"""Pairs of an operation and a machine that can do it."""
MOST_CALENDAR_DAYS = 3660
MOST_STOPS = 1_000_000
"""Of downtime, over all machines."""
MOST_JOBS_WITH_SETUPS = 10_000
"""If each pair has its own. Else it is the limit for families."""
MOST_SETUP_TIMES = MOST_JOBS_WITH_SETUPS**2
"""Over all machines."""
MOST_JOBS_FOR_SCORES = 10_000
MOST_JOBS_FOR_HARD_TIMING = 1_000
"""With chosen idle time and a cost that is not convex in it, one timing takes O(n²)."""
MOST_COST_POINTS = 1_000
MOST_PRECEDENCE_PAIRS = 5_000_000
MOST_SCENARIO_COSTS = 50_000_000
"""Sequences × scenarios."""
MOST_ROBUST_TIMES = 20_000_000
"""Scenarios × jobs × machines, which a search for a robust plan holds at once."""
MOST_CAMPAIGN_RUNS = 5_000_000
MOST_CHAINS = 65_536
MOST_THREADS = 1_024
MOST_FILE_BYTES = 256 << 20
MOST_UNPACKED_BYTES = 256 << 20
MOST_CELLS = 20_000_000
LARGEST_NUMBER = 2**62
LARGEST_COST = 2**60
"""Leaves room in 64 bits for the sums and differences of costs."""
