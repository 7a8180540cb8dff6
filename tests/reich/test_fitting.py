import numpy as np
import pytest
from matplotlib.figure import Figure

from dcpn.errors import InputError
from decomposition.reich import find_misfit, fit_deviations, plot_tails

TRUTH = {"N": (0.4,), "DE": (0.3,), "NN": (0.2, 1.5, 0.05), "NDE": (0.25, 2.0, 0.02), "DDE": (0.2, 3.0, 0.01)}


def draw(family, count, seed):
    rng, truth = np.random.default_rng(seed), TRUTH[family]
    core = (rng.normal if family.startswith("N") else rng.laplace)(0, truth[0], count)
    if len(truth) == 1:
        return core
    tail = (rng.normal if family == "NN" else rng.laplace)(0, truth[1], count)
    return np.where(rng.random(count) < truth[2], tail, core)


@pytest.mark.parametrize("family", TRUTH)
def test_fits_recover_the_family_and_its_parameters(family):
    deviations = draw(family, 20_000, seed=1)
    fits = fit_deviations(deviations)
    best = min(fits, key=lambda fit: fit.bic)
    assert best.family == family
    assert best.aic < fits[0].aic + 4
    for found, error, truth in zip(best.parameters, best.stderr, TRUTH[family], strict=True):
        assert abs(found - truth) < 3.5 * error < 0.5 * truth
    for fit in fits:
        assert fit.log_likelihood == pytest.approx(np.log(fit.distribution.pdf(deviations)).sum())


def test_standard_errors_match_the_scatter_of_repeated_fits():
    fits = [fit_deviations(draw("NN", 2000, seed), ["NN"])[0] for seed in range(60)]
    scatter = np.std([fit.parameters for fit in fits], axis=0, ddof=1)
    stated = np.mean([fit.stderr for fit in fits], axis=0)
    np.testing.assert_allclose(scatter / stated, 1, atol=3.5 / np.sqrt(2 * 59))


def test_rounded_deviations_do_not_collapse_the_core():
    deviations = draw("NN", 20_000, seed=2)
    (exact,), (rounded,) = fit_deviations(deviations, ["NN"]), fit_deviations(deviations.round(1), ["NN"])
    assert rounded.parameters == pytest.approx(exact.parameters, rel=0.03)


def test_one_gross_error_is_given_a_tail():
    best = fit_deviations([*draw("N", 5000, seed=3), 12.0])[0]
    assert best.distribution.beyond(10.0) > 1e-5


def test_the_fit_does_not_depend_on_the_unit():
    deviations = draw("NDE", 3000, seed=4)
    miles, metres = (fit_deviations(deviations * unit, ["NDE"])[0].parameters for unit in (1, 1852))
    assert metres == pytest.approx((miles[0] * 1852, miles[1] * 1852, miles[2]), rel=1e-3)


def test_tail_plot_shows_the_observed_shares():
    deviations, axes = draw("DE", 500, seed=5), Figure().subplots()
    plot_tails(axes, deviations, fit_deviations(deviations))
    assert len(axes.lines) == 6
    for distance, share in axes.lines[0].get_xydata():
        assert np.mean(np.abs(deviations) >= distance) == pytest.approx(share)


def test_too_few_deviations_are_refused():
    with pytest.raises(InputError, match="at least 20"):
        fit_deviations([0.0] * 100 + [1.0])


@pytest.mark.parametrize("family", TRUTH)
def test_coarse_rounding_is_fitted_as_intervals(family):
    step = 2 * TRUTH[family][0]
    rounded = np.round(draw(family, 20_000, seed=6) / step) * step
    (fit,) = fit_deviations(rounded, [family])
    assert fit.steps == ((pytest.approx(step), 20_000),)
    assert np.abs(np.subtract(fit.parameters, TRUTH[family]) / fit.stderr).max() < 3.5
    low, high = np.maximum(np.abs(rounded) - step / 2, 0), np.abs(rounded) + step / 2
    mean_density = (fit.distribution.beyond(low) - fit.distribution.beyond(high)) / (2 * (high - low))
    assert fit.log_likelihood == pytest.approx(np.log(mean_density).sum())
    assert find_misfit(fit, rounded) is None


def test_two_sources_keep_their_own_steps():
    deviations = draw("NDE", 4000, seed=7)
    (fit,) = fit_deviations([*deviations[:2000].round(3), *deviations[2000:].round()], ["NDE"])
    assert [step for step, _ in fit.steps] == [0.001, 1]
    assert np.abs(np.subtract(fit.parameters, TRUTH["NDE"]) / fit.stderr).max() < 3.5


def test_a_core_that_rounding_hides_leaves_the_tail_its_error():
    (fit,) = fit_deviations(2 * (draw("NDE", 5000, seed=8) / 2).round(), ["NDE"])
    assert np.isnan(fit.stderr[0])
    assert abs(fit.parameters[1] - 2) < 3.5 * fit.stderr[1] < 2
    assert len(fit.neighbours()) == 2
