"""Where host and kernel find things in the arrays that they share."""

CPU_LANES = 16
WARP_LANES = 32
MOST_CREWS = 16

# An instance's row of `settings`. First, where each section starts in its row of `data`.
(
    DURATION,  # [scenario][job][machine]
    DUE,  # [scenario][job]; this and the next two are the objective's terms
    WEIGHT,
    EXTRA,
    TABLE,  # whatever else the objective needs
    RELEASE,
    SETUP,  # [previous][job], with a last row of initial setups
    SUCCESSORS,  # size + 1 offsets into this section, then the jobs that they point to
    PREDECESSORS,
    # The shape of the instance.
    SIZE,
    MACHINES,
    SCENARIOS,
    HAS_RELEASE,
    HAS_SETUP,
    HAS_PRECEDENCE,
    IDLE,
    HORIZON,  # no job of a sensible schedule finishes later
    TIME_STEP,  # planned starts are multiples of it
    UNREACHED,  # above every change of cost, and twice it still fits the integer width
    STRIDE,  # words in a row of the workspace
    THREAD_WORDS,  # private scratch of each thread
    # How to search.
    TARGET,
    REACH,  # the farthest move
    SHORT_REACH,  # the farthest move until those are used up
    SWAP_REACH,
    SWEEP_PAIRS,  # movers times reach in one iteration
    LONGEST_BLOCK,
    PLAIN_BLOCK,  # a longer block moves only if the setup that closes its gap is short:
    CLOSING_RISE,  # at most so much above the longer of the two that it replaces
    SETUP_RISE,  # moves that add more setup time are skipped
    FOCUSED,  # after a kick, try only the moves that break a new pair of neighbours
    KICK_LEAST,
    KICK_MOST,
    KICK_REACH,
    REINSERTS,  # kick by removal and reinsertion
    TEMPERATURE,  # in 1/1024 of the mean cost of a job plus STEP_COST
    COOLING,  # if not 0, the temperature falls to 0 over so many iterations, again and again
    STEP_COST,  # about what one job pays for standing one place later
    RETURN_AFTER,  # kicks without gain before going back to the best order since the restart
    RESTART_AFTER,
    METHOD_SETTINGS,  # where those of other methods start
) = range(41)
SETTING_COUNT = 64

IDLE_NONE, IDLE_START, IDLE_FREE = range(3)

# A chain's row of `states`.
(
    INSTANCE,
    RANDOM_KEY,
    DRAWS,
    ITERATION,
    MOVES,
    BEST_COST,
    FOUND_AT,
    COST,
    HOME_COST,
    RECORD_COST,
    STALE,  # kicks since the record improved
    CURSOR,  # the next mover
    FAR_CURSOR,  # the same for far moves
    QUIET,  # movers swept since the last gain
    FAR,  # whether the short or focused moves are used up
    ABSENT,  # jobs that a kick took out
    SETTLED_FRONT,  # no move within so many first positions gains
    SETTLED_BACK,  # the same for the last ones
    STATE_COUNT,
) = range(19)

# The orders in a chain's row of `orders`.
(
    CURRENT,
    BEST,
    HOME,  # where the next kick starts
    RECORD,  # the best since the last restart
    ORDER_COUNT,
) = range(5)

NO_COST = 2**62
DESK_ROWS = 12
SWAP = 0
"""A move is (origin, target, length): a block of jobs goes to a new start. Length 0 swaps two."""


def stride_for(size: int) -> int:
    """Leaves room for a whole pack to be read from one past the last position."""
    return (size // CPU_LANES + 1) * CPU_LANES + WARP_LANES
