"""Which column counts the pieces, metres or kilograms that a time or a rate is for."""

from gpu_sched.formats.lists.cells.evidence import COUNTS
from gpu_sched.formats.lists.choices import Chosen
from gpu_sched.formats.lists.doubts import doubt
from gpu_sched.formats.lists.guessing.lookalikes import holds_identifiers
from gpu_sched.formats.lists.guessing.questions import as_whole_time
from gpu_sched.formats.lists.language.titles import HINT, KNOWN
from gpu_sched.formats.lists.language.units import DIMENSIONS, PER_PIECE, RATE
from gpu_sched.formats.lists.table import Table
from gpu_sched.formats.lists.values.progress import holds_shares


def _dimension(table: Table, index: int) -> str | None:
    in_cell = next((one.unit.measure for one in table.amounts(index, 1)), None)
    return DIMENSIONS.get(in_cell or table.units[index].measure or "")


def _holds_counts(table: Table, index: int) -> bool:
    """Metres look like minutes."""
    kind = table.holds(index)
    return kind in COUNTS or (kind == "time" and _dimension(table, index) == "length")


def quantity_candidates(table: Table, chosen: Chosen) -> list[int]:
    """Those whose titles say so. "Units" is one if it holds numbers."""
    titled = table.titled("quantity", "unit") * ("quantity" not in chosen)
    return [at for at in titled if table.rank(at) < HINT and _holds_counts(table, at)]


def may_have_quantity(table: Table, under_any_title: bool) -> bool:
    unknown = [at for at in table.unused if table.meanings[at].kinds == {"unknown"}]
    columns = table.titled("quantity") + unknown * under_any_title
    return any(_holds_counts(table, at) and not table.says(at, "made") for at in columns)


def choose_quantity(table: Table, chosen: Chosen) -> None:
    """If the times need one."""
    times = [*table.roles["duration"], *table.roles.get("setup", ())]
    time = next((index for index in times if table.units[index].ratio), None)
    if time is None:
        return
    unit = table.units[time]
    divisors = "base_quantity", "per_cycle"
    if chosen.keys().isdisjoint(divisors) and (unit.ratio, unit.scale) == (PER_PIECE, 1):
        for index in filter(lambda at: _holds_counts(table, at), table.titled(*divisors)[:1]):
            table.roles[str(table.meanings[index].role)] = [index]
    if "quantity" not in table.roles:
        table.roles["quantity"] = [_the_quantity(table, time, chosen)]


def choose_done(table: Table, chosen: Chosen) -> None:
    """The column that says how much of each order is made already, and what that is a part of."""
    if "done" not in chosen and "quantity" in table.roles:
        titled = [at for at in table.titled("done") if table.rank(at) <= KNOWN]
        is_the_rest = table.says(table.roles["quantity"][0], "version")
        if len(titled) == 1 and _holds_counts(table, titled[0]) and not is_the_rest:
            table.roles["done"] = titled
    if (done := table.first("done")) is None or holds_shares(table, done):
        return
    if len(ordered := table.roles.get("quantity") or quantity_candidates(table, {})) == 1:
        table.roles.setdefault("ordered", ordered)


def _the_quantity(table: Table, time: int, chosen: Chosen) -> int:
    wanted = DIMENSIONS.get(table.units[time].measure or "")
    named = quantity_candidates(table, chosen)
    possible = [
        at
        for at in table.unused
        if _holds_counts(table, at) and (wanted is None or _dimension(table, at) in (None, wanted))
    ]
    # A length beside a plain quantity may be that of each piece, so the two are rivals.
    is_measured = wanted not in (None, "count")
    rivals = [at for at in possible if at in named or (is_measured and _dimension(table, at))]
    if len({tuple(table.sample(at)) for at in rivals}) == 1:
        return rivals[0]
    what = "a rate" if table.units[time].ratio == RATE else "a time per piece"
    cause = f"{table.titles(rivals)} could each be" if rivals else "no column is plainly"
    possible = [at for at in possible if not holds_identifiers(table, at)]
    likely = sorted(possible, key=lambda at: at not in table.titled("quantity", "measured"))
    raise doubt(
        f"{table.title(time)} is {what}, and {cause} its quantity",
        [table.naming("quantity", at) for at in rivals or likely]
        + [as_whole_time(table)] * (time in table.roles["duration"]),
    )
