import pytest

from ascertain.analytic.trial import Hypothesis
from ascertain.simulator.fits.catalogue import METHODS
from ascertain.simulator.performance import Fits
from ascertain.studies import load_scenario, validate
from ascertain.studies.running import open_run
from tests.benchmarks.few_clusters import TESTS, ProtocolTests, markdown, measure, stride_with


def type_I_error(scenario, method, reps, seed):
    task = ProtocolTests(scenario.to_trial().under_null(), (method,))
    with open_run("few-clusters", seed=seed, jobs=1) as run:
        return (
            Fits(run.simulate("Null", task, reps), "protocol", METHODS[method])
            .rates(Hypothesis())
            .power
        )


@pytest.mark.slow
def test_the_analysis_recommended_at_ten_clusters_keeps_its_error_on_a_fresh_seed():
    scenario = stride_with(10)
    result = validate(scenario, reps=2000, frailty_every=20, seed=1, jobs=1)
    error = type_I_error(scenario, result.details["recommended_analysis"], 10_000, seed=2)
    assert error.value <= 0.06 + 2 * error.mcse


def test_the_plain_sandwich_would_not():
    error = type_I_error(stride_with(10), "cox_robust", 2000, seed=2)
    assert error.value > 0.06 + 2 * error.mcse


def test_a_test_that_ignores_clusters_is_never_recommended_for_them():
    scenario = load_scenario(stride_with(10), {"clusters.frailty_variance": 0, "trial.alpha": 0.3})
    result = validate(scenario, reps=2000, analyses=["logrank"], jobs=1)
    errors = result.tables["analyses"].rows
    assert (errors["type_I_error"] + 2 * errors["type_I_error_mcse"] < 1.2 * 0.3).all()
    assert result.details["recommended_analysis"] is None


def test_the_table_has_every_test_and_the_rates_of_validate():
    fits = measure([6], 60, jobs=1)
    assert sum(line.startswith("| ") for line in markdown(fits, [6])) == 2 * (len(TESTS) + 1)
    analyses = validate(stride_with(6), reps=60, analyses=["cox_robust"]).tables["analyses"].rows
    for table, column in (("Power", "power"), ("Type I error", "type_I_error")):
        rate = fits[table, 6, "cox_robust"].rates(Hypothesis()).power.value
        assert rate == pytest.approx(analyses[column][0])
