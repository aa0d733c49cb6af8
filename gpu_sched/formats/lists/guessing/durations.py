"""Which columns give the durations: as they stand, by the piece, or on several machines."""

import itertools

from gpu_sched.formats.lists.applying.roles import (
    by_the_piece,
    learn_from_cells,
    read_as,
    take_time_role,
)
from gpu_sched.formats.lists.cells.evidence import TIMES
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.guessing.lookalikes import holds_identifiers, less_letters, may_be_time
from gpu_sched.formats.lists.guessing.quantities import may_have_quantity, quantity_candidates
from gpu_sched.formats.lists.guessing.questions import which_duration
from gpu_sched.formats.lists.guessing.stage_setups import setups_by_stage
from gpu_sched.formats.lists.guessing.sums import is_total_of
from gpu_sched.formats.lists.language.titles import HINT, KNOWN, LOOSE, names_only
from gpu_sched.formats.lists.language.units import TIME_UNITS
from gpu_sched.formats.lists.language.words import terms_in
from gpu_sched.formats.lists.settings import ListSettings
from gpu_sched.formats.lists.table import Table, find_column

_MOST_COMPARED = 6


def choose_durations(table: Table, chosen: Chosen, settings: ListSettings) -> None:
    """Sets the stages, unless there is no candidate. The roles that were chosen must be set."""
    for index in table.places:
        learn_from_cells(table, index)
    if not take_time_role(table) and "duration" not in chosen:
        if not (columns := [stage[0] for stage in table.stages]):
            candidates = _Candidates(table, chosen)
            is_told = settings.shop or settings.stages
            columns = candidates.side_by_side(settings.machine_list()) if is_told else []
            columns = columns or candidates.columns()
            table.stages = [[index] for index in columns]
        if "quantity" in table.roles:
            read_as(table, "duration", columns)
    if table.stages:
        table.roles["duration"] = [index for stage in table.stages for index in stage]


class _Candidates:
    def __init__(self, table: Table, chosen: Chosen) -> None:
        self._table, self._says, self._rank = table, table.says, table.rank
        self._counts = table.roles.get("quantity") or quantity_candidates(table, chosen)
        self._setups = table.titled("setup") * ("setup" not in chosen)
        titled = table.titled("duration", "rate")
        self._all = less_letters(table, list(filter(self._holds_times, titled)))
        if all(self._rank(at) == HINT for at in self._all):
            # The plainest title is read all the same, so that the error names a cell.
            self._all += [at for at in titled if self._rank(at) == 0]
        for index in self._all:
            is_short = table.units[index].time == "seconds"
            if self._says(index, "cycle") and (self._counts or may_have_quantity(table, is_short)):
                by_the_piece(table, index)

    def _holds_times(self, index: int) -> bool:
        """A "Length" is none beside a width, or if its cells are in metres."""
        table = self._table
        if self._says(index, "dimension") and not table.units[index].time:
            has_width = any(self._says(at, "dimension") for at in table.titled("measured"))
            if has_width or any(one.unit.measure for one in table.amounts(index)):
                return False
        return table.holds(index) in TIMES

    def columns(self) -> list[int]:
        return self._machines() or self._one_time()

    def side_by_side(self, machines: int | list[str] | None) -> list[int]:
        """Empty unless there are several. The user has said that there is a column for each."""
        table = self._table
        if isinstance(machines, list):
            places = [find_column(table.header, name, by_place=False) for name in machines]
            if named := [at for at in places if at is not None and None not in places]:
                return named
        kinds = "stage", "process", "machine", "line", "equipment"
        titled = [at for at in self._all if self._says(at, *kinds)]
        others = [at for at in self._all if at not in titled and self._rank(at) < HINT]
        unknown = [
            at
            for at in table.unused
            if table.holds(at) in (*TIMES, "blank")
            and table.meanings[at].role is None
            and table.meanings[at].kinds
            <= {"unknown", "digits", "filler", *kinds, *TIME_UNITS, "unit"}
            and table.header[at]
            and (self._says(at, *kinds) or table.holds(at) != "blank")
            and not names_only(table.header[at], "machine", "line")
            and not holds_identifiers(table, at)
        ]
        if len(titled) == 1 and others and not machines:
            titled += others
        columns = sorted({*(titled or others), *unknown})
        is_one_time = (
            bool(others) and not titled and len(others) == 1 and self._rank(others[0]) <= KNOWN
        )
        return columns if len(columns) > 1 and not is_one_time else []

    def _machines(self) -> list[int]:
        """Empty unless the list is of a flow shop."""
        says, rank, table = self._says, self._rank, self._table
        stages = [at for at in self._all if says(at, "stage") and rank(at) < HINT]
        others = [at for at in self._all if at not in stages and at not in table.titled("rate")]
        if any(says(at, "process") for at in stages):
            # Among the names of processes, "X duration" is one more, and so is preparing.
            preparing = [at for at in self._setups if says(at, "process") and len(stages) > 1]
            preparing = [
                at for at in preparing if at not in setups_by_stage(table, stages).values()
            ]
            joining = [at for at in others if table.meanings[at].kinds == {"unknown", "duration"}]
            stages = sorted(stages + joining + preparing)
            others = [at for at in others if at not in joining]
        else:
            others = [at for at in others if rank(at) <= KNOWN or says(at, "duration", "process")]
        if len(stages) > 1 and others:
            raise which_duration(table, others, stages, self._counts)
        return stages if len(stages) > 1 else []

    def _one_time(self) -> list[int]:
        table, rank = self._table, self._rank
        sure = self._less_parts_and_totals([at for at in self._all if rank(at) < HINT])
        wholes = self._best_of([at for at in sure if not table.units[at].ratio])
        by_piece = self._best_of([at for at in sure if table.units[at].ratio])
        if wholes and rank(wholes[0]) <= KNOWN:  # "Rate/h" beside them is a price
            by_piece = [at for at in by_piece if rank(at) <= KNOWN and self._counts]
        rivals = sorted(wholes + by_piece)
        if len(rivals) == 1 and rank(rivals[0]) == LOOSE and self._says(rivals[0], "unknown"):
            rivals += [at for at in table.unused if self._may_be_a_time(at) and at != rivals[0]]
        may_be_by_piece = wholes and self._counts and self._says(wholes[0], "standard")
        if len(rivals) > 1 or (may_be_by_piece and "quantity" not in table.roles):
            raise which_duration(table, rivals, [], self._counts)
        return rivals

    def _may_be_a_time(self, index: int) -> bool:
        is_unknown = self._table.meanings[index].kinds == {"unknown"} or index in self._all
        return is_unknown and may_be_time(self._table, index)

    def _best_of(self, columns: list[int]) -> list[int]:
        """More than one if their titles leave it open."""
        if not columns:
            return []
        says, first = self._says, min(columns, key=self._rank)
        least, words = self._rank(first), [one.text for one in terms_in(self._table.header[first])]
        is_vague = least >= KNOWN or says(first, "dimension") or words == ["days"]

        def is_rival(other: int) -> bool:
            is_pair = says(first, "planned") and says(other, "actual")
            is_pair |= "min" in words and says(other, "version")
            is_fuller = least > 0 and self._rank(other) <= KNOWN
            is_fuller &= says(other, "planned", "total", "work", "machine") or says(first, "time")
            return self._rank(other) == least or is_vague or is_pair or is_fuller

        return list(filter(is_rival, columns))

    def _less_parts_and_totals(self, columns: list[int]) -> list[int]:
        """Where one column is worked out from another, only one of them is needed."""
        table = self._table
        compared = [at for at in columns if not self._says(at, "actual", "version")]
        for total, part in itertools.permutations(compared[:_MOST_COMPARED], 2):
            for count in (*self._counts[:_MOST_COMPARED], None):
                if count is not None and is_total_of(table, total, part, count, None):
                    return [at for at in columns if at != part]
                if any(is_total_of(table, total, part, count, at) for at in self._setups):
                    if count is not None:
                        by_the_piece(table, part)
                    return [at for at in columns if at != total]
        return columns
