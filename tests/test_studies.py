import numpy as np
import pytest

import gpu_sched as gs
from gpu_sched.datasets.generators import GENERATORS, generate

pytestmark = pytest.mark.xdist_group("published")


@pytest.mark.parametrize("kind", GENERATORS)
def test_generated_files_are_seeded_and_readable(cli, tmp_path, kind):
    words = ["generate", kind, "--jobs", 8, "--count", 2, "--tardiness", "0.4"]
    cli(*words, "--output", tmp_path / "all.json")
    cli(*words, "--output", tmp_path / "each")
    assert (
        cli(*words).stdout == (tmp_path / "all.json").read_text() != cli(*words, "--seed", 1).stdout
    )
    assert set(gs.read_all(tmp_path / "all.json")) == set(
        map(gs.read, (tmp_path / "each").iterdir())
    )


def test_generators_follow_the_papers():
    def one(kind, size, **classes):
        return next(generate(kind, size, 1, **{name: [value] for name, value in classes.items()}))[
            0
        ]

    plain = one("tardiness", 20_000, tardiness=0.6, due_range=0.4)
    assert (set(plain.duration), set(plain.weight)) == (set(range(1, 101)), set(range(1, 11)))
    np.testing.assert_allclose(
        np.percentile(plain.due / plain.duration.sum(), [0, 100]), [0.2, 0.6], atol=0.001
    )
    assert one("tardiness", 100, tardiness=1, due_range=1).due.min() == 0
    general = one("general-cost", 20_000, tardiness=0.2)
    moments = [
        general.duration.mean(),
        general.duration.var(),
        general.due.mean(),
        general.due.var(),
    ]
    np.testing.assert_allclose(moments, [100, 25, 1_600_000, 80_000], rtol=0.03)
    assert one("flow-shop", 5000).duration.max() == 99
    setups = one("early-tardy-setups", 100, setup_share=0.3)
    assert (setups.setup.any(axis=0).sum(), setups.setup.max(), setups.duration.min()) == (
        30,
        40,
        50,
    )
    assert len(list(generate("tardiness", 5))) == 125


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("milp-threads", ["--sizes", 6, "--threads", 1], "published M1"),
        ("flow-shop-blocks", ["--sizes", 8, "--time-limit", 0.01], "-35.97"),
        ("stability", ["--sizes", 6, "--due-cv", 0.1], "APN"),
        ("general-cost", ["--sizes", 50, "--count", 1], "7.32"),
        ("early-tardy-setups", ["--sizes", 10, "--count", 1], "published A"),
    ],
)
@pytest.mark.long
def test_study_runs_draws_and_resumes(cli, tmp_path, name, options, expected):
    words = ["study", name, *options, "--device", "cpu", "--store", tmp_path]
    first = cli(*words)
    assert expected in first.stdout
    assert "engine" in first.stdout
    assert "Reduced to" in first.stderr
    assert list(tmp_path.glob("*.png"))
    count = len(gs.load_runs(tmp_path))
    assert cli(*words).stdout == first.stdout
    assert len(gs.load_runs(tmp_path)) == count


def test_full_study_says_its_time_or_what_to_fetch(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("GPU_SCHED_CACHE", str(tmp_path))
    assert "2,520 runs" in cli("study", "flow-shop-blocks", "--full", "--dry-run").stderr
    assert "fetch orlib" in cli("study", "stability", "--full", status=2).stderr
