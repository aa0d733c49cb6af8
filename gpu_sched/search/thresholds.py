"""The numbers of jobs at which the engine changes its ways."""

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


THRESHOLDS = Thresholds()
