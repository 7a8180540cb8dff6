import math
from pathlib import Path
from statistics import NormalDist, mean, stdev

import pytest

from dcpn.errors import InputError
from dcpn.studies import load, save, sweep, verify
from dcpn.studies.solving import crossings
from dcpn.studies.sweeping import spaced

NORMAL = NormalDist()


def gap_for(limit):
    return -50 * NORMAL.inv_cdf(limit)


def solutions(*arguments, **options):
    return sweep("toy", *arguments, **options).tables["solutions"].rows


def test_a_sweep_follows_the_closed_form_in_the_first_values_unit():
    outcome = sweep("toy", "gap", ["0.05 km", "100 m", "500 ft"])
    rows = outcome.tables["sweep"].rows
    assert [row["input"] for row in rows] == pytest.approx([0.05, 0.1, 0.1524])
    assert [row["value"] for row in rows] == pytest.approx([NORMAL.cdf(-z) for z in (1, 2, 3.048)])
    assert [row["meets"] for row in rows] == ["none", "none", "loose"]
    marked = [(row["key"], row["source"]) for row in outcome.inputs.rows if row["origin"] == "user"]
    assert "A guess." in outcome.rests_on
    assert marked == [("gap", "swept")]


def test_every_crossing_of_every_criterion_is_found():
    rows = solutions("gap", spaced("300 m", "-300 m", 3), solve="all")
    exact = [sign * gap_for(limit) for limit in (1e-2, 1e-4) for sign in (-1, 1)]
    assert [row["input"] for row in rows] == pytest.approx(exact, rel=1e-6)
    assert [row["met"] for row in rows] == ["below", "above"] * 2


def test_a_limit_of_ones_own_and_a_result_of_zero():
    (row,) = solutions("chance", [0, 1], solve="1e-9")
    assert row["input"] == pytest.approx(1e-9 / (2 * NORMAL.cdf(-2)), rel=1e-5)


def test_a_count_is_solved_in_whole_numbers():
    (row,) = solutions("error.lanes", spaced("1", "30", 4), {"gap": "150 m"}, solve="loose")
    assert (row["input"], row["met"]) == (int(0.01 / (0.5 * NORMAL.cdf(-3))), "below")


def test_no_crossing_is_said():
    assert solutions("gap", ["1 m", "2 m"], solve="strict-limit")[0]["met"] == "nowhere"
    assert solutions("gap", ["1 km", "2 km"], solve="loose")[0]["met"] == "everywhere"


def test_the_error_of_a_sampled_solution_is_its_scatter():
    study = load("toy", {"runs": 20_000})
    outcomes = [sweep(study, "gap", ["20 m", "170 m"], solve="loose", seed=s, workers=1) for s in range(40)]
    rows = [outcome.tables["solutions"].rows[0] for outcome in outcomes]
    scores = [(row["input"] - gap_for(0.01)) / row["stderr"] for row in rows]
    assert abs(mean(scores)) < 3 / 40**0.5
    assert abs(stdev(scores) - 1) < 3 / 80**0.5


def test_an_upper_bound_is_never_taken_for_an_estimate():
    (row,) = solutions("gap", ["100 m", "400 m"], {"runs": 1000}, solve="strict limit")
    assert row["met"] == "nowhere"


@pytest.mark.parametrize(
    ("key", "values", "options", "message"),
    [
        ("gapp", ["1 m", "2 m"], {}, "Did you mean 'gap'"),
        ("gap", ["1 m", "2 kt"], {}, "wrong kind of unit"),
        ("gap", ["1 m"], {}, "2 to 200"),
        ("gap", ["1 m", "2 m"], {"solve": "lose"}, "Did you mean 'loose'"),
        ("gap", ["1 m", "2 m"], {"result": "rsk"}, "Did you mean 'risk'"),
        ("label", ["a", "b"], {"solve": "all"}, "not numbers"),
    ],
)
def test_bad_sweeps(key, values, options, message):
    with pytest.raises(InputError, match=message):
        sweep("toy", key, values, **options)


def test_a_sweep_is_saved_and_verified():
    save(sweep("toy", "gap", spaced("50 m", "300 m", 4), {"runs": 1000}, solve="loose"), "out")
    assert Path("out/figures/sweep.pdf").stat().st_size > 1000
    assert verify("out").differences == []


def falling(x):
    value = math.exp(-x)
    return value, 0.5 * value, 1e-3, False


def test_an_error_from_the_data_does_not_blur_the_search():
    (found,) = crossings(falling, [0, 20], whole=False, noisy=False, coarse=False)
    assert (found.value, found.stderr) == pytest.approx((math.log(1000), 0.5))


def test_a_coarse_crossing_is_on_the_side_that_meets_the_limit():
    (found,) = crossings(falling, [0, 5, 10], whole=False, noisy=True, coarse=True)
    assert (found.value, found.tolerance, found.stderr) == (10, 5, None)


def test_a_stopped_sweep_resumes_to_the_same_result_and_no_other_does():
    arguments = ("toy", "gap", ["50 m", "100 m", "150 m"], {"runs": 1000})

    def stop(label, done, total):
        if label.startswith("Sweep") and done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        sweep(*arguments, solve="loose", checkpoint="kept", progress=stop)
    assert len(list(Path("kept").glob("*.npz"))) >= 2
    assert (
        sweep(*arguments, solve="loose", checkpoint="kept").tables == sweep(*arguments, solve="loose").tables
    )
    with pytest.raises(InputError, match="another study"):
        sweep(*arguments, solve="loose", checkpoint="kept", seed=2)
