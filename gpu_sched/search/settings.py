"""How the driver is tuned. Work is in estimated nanoseconds, so it is alike on any machine."""

from dataclasses import dataclass


@dataclass
class Thresholds:
    """Each holds for instances with more jobs than its value. benchmarks/ablation.py tests them."""

    many_kicks: int = 256
    """On one machine, an iteration kicks in many places, since one kick would change little."""
    fixed_temperature: int = 150
    """With setups, the temperature stays low, since there is no time to cool from a high one."""
    focused_descent: int = 100
    """In a flow shop, a descent tries only the jobs near a change, and kicks are larger."""
    no_restarts: int = 150
    """On parallel machines, the search is cooler and never starts afresh."""
    near_machines: int = 300
    """On parallel machines, most turns try only the nearby places."""
    no_proof_with_setups: int = 80
    """The time-indexed prover gets no trial, since it has not been seen to finish."""
    decomposition_jobs: int = 149
    """For each machine. In shorter queues, the moves between machines do as well."""
    multipliers: int = 256
    """With fewer jobs, the chains reach a good order sooner than the multipliers settle."""
    multipliers_with_waits: int = 63
    multipliers_in_parallel: int = 128


@dataclass
class Stopping:
    """With no limit, the search ends when the gap has stalled, or at a cap on its work."""

    longest_memory: float = 2.5e9
    """The work that it looks back on. Users who give no limit expect an answer in seconds."""
    least_iterations: int = 200
    """However slow they are, since a descent from the first plan takes about so many."""
    share_of_gap: int = 50
    share_of_cost: int = 2000
    """The gap must shrink by one part in so many of itself or of the cost. The first is for a
    bound that says how little is left, and the second for one that says nothing."""
    work_per_job: float = 2.5e7
    least_cap: float = 2.5e9
    greatest_cap: float = 40e9
    """The cap grows with the size, since a large instance gains for longer."""
    wide_gap: int = 50
    wide_gap_cap: float = 4.2e9
    """A gap above one part in so many may hide a better plan, so the least cap is then higher."""
    looks: int = 8
    """In each stretch that it looks back on. Each look makes the chains wait."""
    with_a_target: int = 10
    """It goes on so many times as long, since the user expects that cost to be in reach."""
    cutoff: float = 2.7
    """The clock ends it at so many caps. Two chains on one thread take two, and must not be cut."""


@dataclass
class Migration:
    period_of_all: float = 48e6
    least_period: float = 2e6
    """The first is shared among the chains: more have more to exchange, but it must stay cheap."""
    least_to_merge: int = 2
    least_to_cross: int = 6
    """Iterations between two. A crossing needs a few to descend before it is judged."""
    merging_island: int = 8
    crossing_island: int = 36
    """Chains. Those that merge soon hold the same order, so their islands are small."""
    few_chains: int = 4
    """Fewer do more on a small instance by staying apart."""


@dataclass
class Sharing:
    """How much work a prover gets beside the search, as a share of one chain's."""

    usual_share: float = 0.1
    """It gives a bound, and slows the search too little to be noticed."""
    greatest_share: float = 8
    """While a proof looks near, since it ends the solve."""
    exact_share: float = 2
    """Under the exact methods, where the search only supplies the order to beat."""
    even_progress: float = 1 / 6
    """A prover that closes this much of the gap as its work doubles is worth as much as a chain."""
    head_start: int = 16
    """The search first gets one part in so many of the trial: a good plan shortens the proof."""
    first_pause: int = 100
    """Iterations. Most small instances have their best order by then."""
    least_grant: int = 1_000_000
    """Fewer steps are not worth a pause."""


THRESHOLDS, STOPPING, MIGRATION, SHARING = Thresholds(), Stopping(), Migration(), Sharing()
