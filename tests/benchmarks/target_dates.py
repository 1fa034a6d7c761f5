"""How often the 90% interval for the date of the target events holds the true date.

From the repository's root: python -m tests.benchmarks.target_dates
"""

import numpy as np

from ascertain.analytic.snapshot.accrual import predict_accrual
from ascertain.analytic.snapshot.bootstrap import bootstrap
from ascertain.analytic.snapshot.estimator import fit_snapshot
from ascertain.analytic.snapshot.recruitment import recruitment_seen
from ascertain.analytic.snapshot.tables import Adjudication
from ascertain.analytic.trial import PROTOCOL, REVISED
from ascertain.simulator.generator import generate_trial
from ascertain.simulator.monte_carlo import proportion
from ascertain.studies import load_scenario
from ascertain.studies.answers.rules.analysis import first_events
from ascertain.studies.inputs.snapshot.simulated import snapshot_of
from ascertain.studies.output.numbers import rate
from ascertain.studies.questions.interim.targets import heterogeneity
from tests.analytic.snapshot.examples import keep_events, with_events, with_people

# Changes to STRIDE, the month of the look, the outcome and its target. The plan is always to
# enroll in 20 months, so the third and fourth trials go at 40% of its pace.
FRAIL = {"participants.frailty_variance": 0.5, "clusters.frailty_variance": 0.05}
TRIALS = [
    ({"trial.hazard_ratio": 1}, 24, PROTOCOL, 1200),
    (FRAIL, 15, REVISED, 700),
    ({"trial.enrollment": 50}, 18, PROTOCOL, 900),
    (FRAIL | {"trial.enrollment": 50, "trial.hazard_ratio": 0.6}, 28, REVISED, 550),
]


def as_a_board_sees_it(tables, rng):
    """Interviews lag by up to four months, and the last five months' events await verdicts."""
    people = tables.people
    lagging = np.maximum(people.follow_up - rng.uniform(0, 4, people.arm.size), 0)
    tables = with_people(tables, follow_up=np.where(people.ending == 0, lagging, people.follow_up))
    tables = keep_events(
        tables, tables.events.time <= tables.people.follow_up[tables.events.person]
    )
    events = tables.events
    recent = people.entry[events.person] + events.time > tables.month - 5
    waiting = recent & (events.adjudication != Adjudication.NOT_ADJUDICATED)
    verdicts = np.where(waiting, Adjudication.PENDING, events.adjudication)
    return with_events(tables, adjudication=verdicts)


def dates_covered(changes, month, outcome, target, trials, rng):
    scenario = load_scenario("stride", changes | {"trial.duration": 90, "evidence": None})
    for _ in range(trials):
        history = generate_trial(scenario.to_trial(), rng)
        whole = snapshot_of(scenario, history.cut(90))
        data = first_events(whole, outcome)
        truth = np.sort((whole.people.entry + data.time)[data.status == 1])[target - 1]
        tables = as_a_board_sees_it(snapshot_of(scenario, history.cut(month)), rng)
        fit = fit_snapshot(tables)
        differences = heterogeneity(fit, bootstrap(fit, 39, rng))
        joining = recruitment_seen(tables.people.entry, month, 5451, 20)
        accrual = predict_accrual(tables, outcome, joining, differences, 100)
        yield accrual.month_of(target, 0.05) <= truth <= accrual.month_of(target, 0.95)


def main():
    rng = np.random.default_rng(0)
    covered = [list(dates_covered(*trial, 125, rng)) for trial in TRIALS]
    for name, flags in (*zip(TRIALS, covered, strict=True), (["All"], np.ravel(covered))):
        print(f"{rate(*proportion(flags)[:2])}: {name[0]}")


if __name__ == "__main__":
    main()
