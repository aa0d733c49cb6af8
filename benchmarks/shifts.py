"""What calendars cost the search: the 1,000-order workshops, with shifts and without.

python benchmarks/shifts.py [--time-limit 10]
"""

import re

import click
from sets import cases

import gpu_sched as gs

DAY = 24 * 60


def with_shifts(instance: gs.Instance) -> gs.Instance:
    """Each work centre has hours of its own, from 12 to 22 a day, and Sundays off."""
    days, centres, downtime = range(3 * int(instance.due.max()) // DAY + 30), {}, {}
    for name in instance.machine_names:
        centre = centres.setdefault(re.sub(r"\d+$", "", name), len(centres))
        begin, hours = 30 * (centre % 4), 12 + centre % 11
        stops = [(day * DAY + begin + 60 * hours, (day + 1) * DAY + begin) for day in days]
        downtime[name] = stops + [(day * DAY, (day + 1) * DAY) for day in days[6::7]]
    return instance.replace(downtime=downtime)


@click.command(help=__doc__)
@click.option("--time-limit", default=10.0)
def main(time_limit: float) -> None:
    for case in (one for one in cases("workshops") if len(one.instance) == 1000):
        plain, shifts = (
            gs.solve(one, time_limit=time_limit, device="cpu", threads=2)
            for one in (case.instance, with_shifts(case.instance))
        )
        print(
            f"{case.instance.name}: {plain.iterations:,} iterations without and "
            f"{shifts.iterations:,} with, {shifts.iterations / plain.iterations:.2f} of them; "
            f"{shifts.moves / plain.moves:.2f} of the moves; gap {shifts.gap:.1%}"
        )


if __name__ == "__main__":
    main()
