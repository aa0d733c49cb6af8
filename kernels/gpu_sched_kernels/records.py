"""The records that the host and the kernels share."""

from gpu_sched_kernels.backend.named_words import Record, Word, row_reader


class Sections(Record):
    """Where each array starts in an instance's row of `data`."""

    duration: Word  # [scenario][job][machine]
    due: Word  # [scenario][job]; this and the next two are the objective's terms
    weight: Word
    extra: Word
    deadline: Word  # a row of them, then a row of none for drawn scenarios
    table: Word  # whatever else the objective needs
    release: Word
    available: Word  # by parallel machine, and 0 for the pool
    family: Word  # by job, and last the row of the setups that holds the initial ones
    setup: Word  # [machine][previous][next], and after each machine's table its initial setups
    successors: Word  # size + 1 offsets into this section, then the jobs that they point to
    predecessors: Word
    own: Word  # whatever else the shop needs
    end: Word


class FloorShape(Record):
    """For shop-floor rules and the search for batches. Most are places in the row of `data`."""

    copies: Word  # of all tools that are scarce
    has_pools: Word  # whether any of those has several
    has_fixed: Word  # how many operations are
    never: Word  # when the last stop of each calendar begins
    bucket_bits: Word
    last_bucket: Word
    stops_in_bucket: Word  # the most, of the closed hours
    calendar: Word  # by machine, the place of its index
    closed: Word  # that of the hours that count as no time; 0 if there are none
    unbroken: Word  # by mode, the longest time that may not pause
    not_before: Word  # by mode, its fixed start, or a time after the frozen work of its machine
    lag: Word  # by operation, as the next two are
    fixed: Word
    tool: Word  # pairs of the first copy and the number of copies
    fixed_modes: Word  # offsets by machine and by first copy, then each one's modes by start
    change_cost: Word  # by mode, what a replan pays for it; 0 if there is no such table
    change_time: Word  # about how much lateness costs as much as one change
    longest_queue: Word  # this and the rest are for jobs of one step
    first_slot: Word
    mode_on: Word
    batch: Word  # by job, its family or its tool
    batch_jobs: Word  # offsets by those, then their jobs
    tool_users: Word  # the same by first copy


class Shape(Record):
    """What a problem is like, whichever search takes it."""

    size: Word
    entries: Word  # of a packed plan: the jobs, or with routes the operations
    machines: Word  # durations of a job; identical machines share one
    queues: Word  # parallel machines, or the machines of routes, or else 0
    modes: Word  # this and the next two are for routes
    longest_route: Word
    window: Word  # the operations that are searched at once
    are_alike: Word  # whether they have the same durations and setups
    is_coupled: Word  # whether the cost of one queue depends on the others
    scenarios: Word
    keeps_starts: Word  # then the given times follow the scenarios
    has_release: Word
    has_setup: Word
    families: Word  # 0 if each job has setups of its own
    setup_stride: Word  # from one machine's setups to the next; 0 if they are the same
    setup_weight: Word  # the cost of a moment of setup
    has_precedence: Word
    lateness_weight: Word  # the cost of a moment of maximum lateness; 0 for a sum
    drawn_scenarios: Word  # so many come first, and deadlines do not hold in them
    idle: Word
    horizon: Word  # no job of a sensible schedule finishes later
    time_step: Word  # planned starts are multiples of it
    unreached: Word  # above every change of cost, and twice it still fits the integer width
    step_cost: Word  # about what one job pays for standing one place later
    stride: Word  # words in a row of the workspace
    workspace_rows: Word
    thread_words: Word  # private scratch of each thread
    sections: Sections
    floor: FloorShape


class TabuSettings(Record):
    move_length: Word  # a swap or an insert
    tenure: Word
    most_saved: Word
    cycle: Word
    alpha: Word  # this and the next three are in millionths
    epsilon: Word
    phi: Word
    few: Word
    most_block_cost: Word  # the paper's lambda
    johnson: Word
    semi_rule: Word


class RouteSettings(Record):
    steps: Word  # moves made in one iteration, or in one window
    members: Word  # of a chain's population; 0 if it has only one plan
    nearness: Word  # two plans within this distance compete for one place
    impatience: Word  # a child's search ends after sqrt(256 * iteration / this) with no gain
    imports: Word  # plans that a chain takes at a migration,
    tournament: Word  # each the best of so many
    noise: Word  # the range of what is added to a job's targets, to dispatch a new member
    tenure: Word  # the least; the longest is three times as long
    machine_tenure: Word
    has_equal_tails: Word  # then the order of a critical path's last block does not count
    sample: Word  # the most operations of a critical path whose moves are scored
    windows: Word  # in one iteration
    overrun_rate: Word  # the cost of each moment by which a window holds up what follows it
    earliest_gain: Word  # how far ahead of its next step a job can still gain by being early
    margin: Word  # in a hybrid flow shop, by how much the search aims to lower the cost,
    coarseness: Word  # and the bits of an overshoot that it ignores
    time_bits: Word  # this and the rest are for batches: the bits of a setup time that it ignores
    hottest: Word  # a temperature
    setup_rate: Word  # what setup time counts for then
    moves_per_job: Word  # in the shortest cycle


class Settings(Record):
    """How to search."""

    target: Word
    reach: Word  # the farthest move
    short_reach: Word  # the farthest move until those are used up
    swap_reach: Word  # a descent takes 0 for `reach`
    batch_reach: Word  # the farthest move to a place between two batches
    sweep_pairs: Word  # movers times reach in one iteration
    longest_block: Word
    plain_block: Word  # a longer block moves only if the setup that closes its gap is short:
    closing_rise: Word  # at most so much above the longer of the two that it replaces
    setup_rise: Word  # moves that add more setup time are skipped
    focused: Word  # after a kick, try only the moves that break a new pair of neighbours
    kick_least: Word
    kick_most: Word
    kick_reach: Word
    walks: Word  # with setups, so many kicks in 16 are walks along short setups
    far_kicks: Word  # if not 0, the search keeps pieces, and one kick in so many is far and random
    reinserts: Word  # kick by removal and reinsertion; on parallel machines, so many times in 16
    temperature: Word  # in 1/1024 of the mean cost of a job plus the step cost
    cooling: Word  # if not 0, the temperature falls to 0 over so many iterations, again and again
    return_after: Word  # kicks without gain before going back to RESTART_BEST
    restart_after: Word
    meet_every: Word  # iterations; 0 for never
    island: Word  # chains that share freely
    warp_group_bits: Word  # a wide block may try 2 to this power turns at once
    launch_movers: Word  # for searches whose iterations can span launches
    movers: Word  # this and the rest are for parallel machines: the offers of a sweep
    far_turns: Word  # one turn in so many tries single jobs up to `reach`, and not `short_reach`
    partners: Word  # the machines that a mover tries, its own included
    probe: Word  # a usual shift of a run of jobs
    strain: Word  # how many moments of load a moment of overshoot counts for
    looks_again: Word  # whether all jobs get a turn before an order becomes the current one
    splits: Word  # pairs of machines that are split anew at a local optimum
    split_unit: Word  # the time from one state of such a split to the next
    tabu: TabuSettings
    routes: RouteSettings


class TabuState(Record):
    best_change: Word  # the best allowed move of the sweep so far
    best_origin: Word
    best_target: Word
    saved: Word  # orders to jump back to
    at_saved: Word  # whether the current order is the last of them
    repeats: Word  # iterations in a row that gave a cost already on the list


class ChainState(Record):
    """All that a chain carries from one launch to the next, besides its orders."""

    instance: Word
    random_key: Word
    draws: Word
    iteration: Word
    moves: Word
    best_cost: Word
    found_at: Word
    gains: Word  # iterations of this launch that lowered the best cost
    cost: Word
    max_lateness: Word  # the part of the cost that is a greatest value,
    critical: Word  # and the last position that has it
    current_cost: Word
    restart_best_cost: Word
    stale: Word  # kicks since RESTART_BEST improved
    restarts: Word
    migrated_at: Word  # the iteration of the last migration
    cursor: Word  # the next mover
    far_cursor: Word  # the same for far moves
    quiet: Word  # movers swept since the last gain
    far: Word  # whether the short or focused moves are used up
    stays_far: Word  # after a far kick, short moves would smear what one far move can undo
    stays_near: Word  # after any other kick, far moves are not worth their time
    is_merged: Word  # whether the order has just taken pieces of RESTART_BEST
    has_migrated: Word  # whether RESTART_BEST has taken pieces from other chains since
    spent: Word  # pairs swept in an iteration that has not ended
    absent: Word  # jobs that a kick took out
    settled_front: Word  # no move within so many first positions gains
    settled_back: Word  # the same for the last ones
    surrogate: Word  # on parallel machines, what the search lowers in place of the cost
    aim: Word  # for the maximum lateness,
    aimed_cost: Word  # which was set just below the maximum lateness of an order of this cost
    is_unworkable: Word  # of a giant tour that is being scored
    kicks: Word  # steps of a kick that are still to come
    kicked_at: Word  # the time around which it works
    has_chosen: Word  # whether the sweep changes any queue
    splits: Word  # pairs of machines that are still to be split anew
    is_split: Word  # whether nothing has changed since those began
    members: Word  # this and the next two are for routes: the plans in its population
    child_cost: Word  # of its best child since the last migration; 0 if there is none
    tabu_clock: Word  # moves made since its tabu table was cleared
    cycle_age: Word  # this and the next two are for batches, and count stages of one temperature
    cycle_length: Word
    cycle_level: Word  # how far below the highest temperature it began
    tabu: TabuState


GAIN_LOG, MOST_GAINS = ChainState.word_count, 32
"""The iteration and the cost of each gain follow the state. A launch ends when they are full."""


class Post(Record):
    """What a chain tells the others of the order that it left at a migration."""

    cost: Word
    restarts: Word


class Beam(Record):
    """One beam search: its settings, and how far it has come."""

    width: Word
    behind: Word  # a job may come so many places later than in the priority list
    ahead: Word  # and so many sooner
    foresight: Word  # a job that waits is charged as if it waited so much longer
    buffer: Word  # how far each machine should run behind the one before it
    feedback: Word  # in 65536ths: how much a machine's price rises for each mean job beyond that
    by_last_job: Word  # whether two nodes are rivals only if they also end with the same job
    level: Word  # jobs placed
    nodes: Word
    best_node: Word
    spread: Word  # of the scores that the last level kept


class RollingPass(Record):
    """One rolling-horizon pass: its settings, and how far it has come."""

    random_key: Word
    width: Word  # jobs in the window
    tries: Word  # moves in a round
    stay: Word  # rounds before it moves on,
    stride: Word  # by so many jobs
    strain: Word  # for the square of the time by which a machine runs ahead or behind,
    coarseness: Word  # without so many of its bits
    is_level: Word  # whether that is against all machines, or only those of its kind
    thrift: Word  # so many times a setup counts, when a job that enters chooses its machine
    rounds: Word
    taken: Word  # jobs that have entered the window
    fixed: Word  # and left it


beam_in, post_in, pass_in = row_reader(Beam), row_reader(Post), row_reader(RollingPass)
shape_in, settings_in, state_in = row_reader(Shape), row_reader(Settings), row_reader(ChainState)
