"""Taking teams through launches, one after another, with no more waiting than they need."""

import heapq
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass

_HANDOVER_SECONDS = 0.0005
"""For the caller to plan on, so that there is a team to trade."""


@dataclass(eq=False)
class Leg:
    """One launch for every team."""

    run: Callable[[range], None]
    after: "Leg | None" = None
    """An earlier leg that all teams must have ended before any starts this one."""
    teams_left: int = 0
    seconds: float = 0.0
    """What it would have taken with the device to itself."""
    thread_seconds: float = 0.0


class Lockstep:
    """All teams take a leg together, at once."""

    runs_ahead = False

    def __init__(self, teams: int) -> None:
        self._teams = teams

    def add(self, leg: Leg) -> None:
        began = time.perf_counter()
        leg.run(range(self._teams))
        leg.seconds = time.perf_counter() - began

    def finish(self, leg: Leg) -> None:
        """Return when every team has ended it."""

    def close(self) -> None:
        """Drop the legs that have not begun, and wait for the others."""


class Relay(Lockstep):
    """On a CPU each team goes at its own pace. A free thread takes the one that is furthest behind.

    The caller's thread joins in while it waits, so what it does meanwhile runs beside the teams.
    Threads trade teams when they can, or a team on a slow core would hold back the rest for ever.
    """

    runs_ahead = True

    def __init__(self, teams: int, helpers: Executor, threads: int) -> None:
        super().__init__(teams)
        self._helpers, self._threads = helpers, threads
        self._legs: dict[int, Leg] = {}
        self._added = self._helping = 0
        self._free = [(0, team) for team in range(teams)]
        """A heap of the teams that no thread has, with the number of their next leg."""
        self._last_team: dict[int, int] = {}
        self._changed, self._is_waiting = threading.Condition(), False
        self._error: BaseException | None = None

    def add(self, leg: Leg) -> None:
        with self._changed:
            leg.teams_left, self._legs[self._added] = self._teams, leg
            self._added += 1
            self._call_helpers()
            self._changed.notify_all()

    def finish(self, leg: Leg) -> None:
        with self._changed:
            while leg.teams_left and not self._error:
                if self._has_work():
                    self._take_one()
                else:
                    self._is_waiting = True
                    self._changed.wait()
                    self._is_waiting = False
        if self._error:
            raise self._error

    def close(self) -> None:
        with self._changed:
            self._legs.clear()
            self._changed.wait_for(lambda: not self._helping)

    def _has_work(self) -> bool:
        leg = self._legs.get(self._free[0][0]) if self._free else None
        return leg is not None and not (leg.after and leg.after.teams_left)

    def _call_helpers(self) -> None:
        while self._helping < min(self._threads - 1, len(self._free)) and self._has_work():
            self._helping += 1
            self._helpers.submit(self._help)

    def _help(self) -> None:
        with self._changed:
            try:
                while self._has_work():
                    self._take_one()
                    if self._is_waiting and len(self._free) == 2 and self._has_work():
                        self._changed.wait(_HANDOVER_SECONDS)
            except BaseException as error:
                self._error = error
            self._helping -= 1
            self._changed.notify_all()

    def _take_one(self) -> None:
        """Called with the lock, which it lets go while the team runs."""
        number, team = heapq.heappop(self._free)
        if team == self._last_team.get(threading.get_ident()) and self._has_work():
            number, team = heapq.heapreplace(self._free, (number, team))
        self._last_team[threading.get_ident()] = team
        leg, began = self._legs[number], time.perf_counter()
        self._call_helpers()
        self._changed.release()
        try:
            leg.run(range(team, team + 1))
        finally:
            self._changed.acquire()
        took = time.perf_counter() - began
        leg.teams_left, leg.thread_seconds = leg.teams_left - 1, leg.thread_seconds + took
        leg.seconds = max(leg.seconds, took, leg.thread_seconds / self._threads)
        if not leg.teams_left:
            leg.after = None
            self._legs.pop(number, None)
        heapq.heappush(self._free, (number + 1, team))
        self._changed.notify_all()
