"""Try to prove that no plan of a hybrid flow shop ends by a given time.

python benchmarks/makespan_check.py FILE MAKESPAN

Each moment of each stage gets a whole price. In any such plan the jobs pay at most what all machine
time is worth. So there is none if even their cheapest paths cost more.
"""

import click
import numpy as np

import gpu_sched as gs

_NEVER = 1 << 50


def cheapest_paths(duration: np.ndarray, price: np.ndarray) -> tuple[int, np.ndarray]:
    """Their total cost, and how many use each stage at each moment."""
    moments, paid = np.arange(price.shape[1] + 1), np.pad(price.cumsum(axis=1), ((0, 0), (1, 0)))
    least, by_finish = np.zeros((len(duration), len(moments)), np.int64), []
    for times, own in zip(duration.T, paid, strict=True):
        start = moments - times[:, None]
        cost = np.take_along_axis(least, start.clip(0), axis=1) + own - own[start.clip(0)]
        by_finish.append(np.where(start >= 0, cost, _NEVER))
        least = np.minimum.accumulate(by_finish[-1], axis=1)
    time, changes = np.full(len(duration), moments[-1]), np.zeros_like(paid)
    for stage in reversed(range(len(paid))):
        finish = np.where(moments <= time[:, None], by_finish[stage], 2 * _NEVER).argmin(axis=1)
        time = (finish - duration[:, stage]).clip(0)
        np.add.at(changes[stage], time, 1)
        np.add.at(changes[stage], finish, -1)
    return int(least[:, -1].sum()), changes.cumsum(axis=1)[:, :-1]


@click.command(help=__doc__)
@click.argument("file")
@click.argument("makespan", type=int)
@click.option("--steps", default=3000)
def main(file: str, makespan: int, steps: int) -> None:
    instance = gs.read(file)
    machines = np.array(instance.stages)[:, None]
    level, overload = np.ones((len(machines), makespan)), 0.0
    for step in range(steps):
        price = np.rint(level / level.mean() * 1e6).astype(np.int64)
        cost, used = cheapest_paths(instance.duration, price)
        if cost > (price * machines).sum():
            return print(f"{instance.name}: no plan ends by {makespan:,}")
        overload = 0.8 * overload + 0.2 * (used / machines - 1)
        level = level / level.mean() * np.exp(overload * 0.3 / (1 + step / 100))
    print(f"{instance.name}: no proof for {makespan:,}")


if __name__ == "__main__":
    main()
