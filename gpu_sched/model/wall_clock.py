"""A plan's times as a clock on the wall shows them.

Where all machines share their hours, an instance counts working time only, and its nights are gone.
"""

import itertools
from datetime import timedelta
from typing import Any

import numpy as np

from gpu_sched.limits import MOST_CALENDAR_DAYS
from gpu_sched.model.changes import Moment
from gpu_sched.model.instance import Instance
from gpu_sched.model.stops import Stops

_HOUR = 3600


class WallClock:
    def __init__(self, instance: Instance, end: float) -> None:
        """It knows the closed hours up to the instance's time `end`."""
        self._floor, self._nights = instance.floor, Stops()
        self.calendar = calendar = instance.origin.calendar if instance.origin else None
        if calendar and (calendar.hours or calendar.breaks):
            days = min((calendar.moment(end, False) - calendar.start).days + 8, MOST_CALENDAR_DAYS)
            borders = np.clip([0, *itertools.chain(*calendar.working_periods(days))], 0, None)
            self._nights = Stops((borders[:-1].reshape(-1, 2) / _HOUR).tolist())

    def time(self, time: Any, ending: bool) -> Any:
        """In hours from the start if there are dates, and else as it is."""
        if not (self._nights and self.calendar):
            return time
        return self.calendar.seconds_to(self.calendar.moment(time, ending)) / _HOUR

    def moment(self, time: Any) -> Moment:
        """Of a time on this clock."""
        calendar = self.calendar
        return calendar.start + timedelta(seconds=round(time * _HOUR)) if calendar else time

    def stops(self, machine: int) -> Stops:
        return self._nights or (self._floor.stops[machine] if self._floor else self._nights)
