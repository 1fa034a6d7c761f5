"""Compare the Cox, frailty and Fine-Gray fits with R's, on freshly simulated trials.

From the repository's root: python -m tests.compare_with_r.compare --help
The exit status is 1 if a fit differs, and 2 if R cannot be run.
"""

import argparse
import io
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ascertain.simulator.generator import generate_trial
from ascertain.studies.inputs.scenario import load_scenario
from tests.compare_with_r.agreement import FORMAT, STORED, differences, to_follow_up
from tests.simulator.fits.samples import as_table, recurrent

PACKAGES = {"cox": "survival", "frailty_lognormal": "coxme", "fine_gray": "cmprsk"}


class Case(NamedTuple):
    """People and clusters are counted in each arm. Rounding up to whole months makes ties.

    Without a scenario, the rows are recurrent events from the tests' own generator.
    """

    scenario: str | None
    people: int
    clusters: int
    variance: float
    whole_months: bool = False
    stored: bool = False
    late_entry: bool = False


CASES = {
    "stride_size": Case("stride", 2700, 43, 0.05),
    "no_frailty": Case("stride", 600, 15, 0.0),
    "many_clusters": Case("stride", 800, 160, 0.3),
    "six_clusters": Case("stride", 150, 3, 0.5, stored=True),
    "tied": Case("stride", 200, 10, 0.5, whole_months=True, stored=True),
    "stratified": Case("stride-stratified", 430, 43, 0.6, whole_months=True, stored=True),
    "late_entry": Case("stride", 200, 10, 0.5, stored=True, late_entry=True),
    "late_entry_tied": Case("stride-stratified", 430, 43, 0.6, whole_months=True, late_entry=True),
    "recurrent": Case(None, 400, 20, 0.4),
    "recurrent_tied": Case(None, 60, 6, 0.4, whole_months=True, stored=True),
}


def simulate(case, rng):
    if case.scenario is None:
        sizes = 2 * case.people, 2 * case.clusters
        return as_table(recurrent(rng, *sizes, case.whole_months, case.variance))
    overrides = {"clusters.frailty_variance": case.variance}
    for arm in ("control", "intervention"):
        overrides |= {f"participants.{arm}": case.people, f"clusters.{arm}": case.clusters}
    trial = load_scenario(case.scenario, overrides).to_trial()
    data = generate_trial(trial, rng).follow_up("protocol")
    time = np.ceil(data.time).astype(int) if case.whole_months else data.time.round(6)
    table = pd.DataFrame(
        {"time": time, "status": data.status, "arm": data.arm, "cluster": data.cluster}
    )
    if data.stratum is not None:
        table["stratum"] = data.stratum
    if data.covariates is not None:
        for k, column in enumerate(data.covariates.T):
            table[f"x{k}"] = column.round(2)
        table["x_age"] = rng.integers(70, 95, len(table))  # the others are the cluster's
    if case.late_entry:
        table["start"] = rng.integers(0, 12, len(table)) * rng.integers(0, 2, len(table))
        table = table[table["start"] < table["time"]]
    return table


def ask_r(rscripts, table, ties):
    """Return each method's answer from the first R that can fit it."""
    answers = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "trial.csv"
        table.to_csv(path, index=False)
        for rscript in rscripts:
            command = [rscript, Path(__file__).with_name("fits.R"), path, ties]
            run = subprocess.run(command, capture_output=True, text=True)
            if run.returncode:
                stop(f"{rscript} failed:\n{run.stderr}")
            answers += pd.read_csv(io.StringIO(run.stdout)).to_dict("records")
    if not answers:
        stop(f"R has none of the packages {', '.join(PACKAGES.values())}. See docs/evidence.md.")
    return pd.DataFrame(answers).drop_duplicates("method")


def run_cases(cases, rscripts, seed, trials):
    """Yield each trial's name, its table and R's answers."""
    for name, case in cases.items():
        for number in range(trials):
            print(f"Fitting {name}, trial {number + 1} of {trials}", file=sys.stderr)
            table = simulate(case, np.random.default_rng([seed, list(CASES).index(name), number]))
            answers = [
                ask_r(rscripts, table, ties).assign(case=name, trial=number, ties=ties)
                for ties in (("efron", "breslow") if case.whole_months else ("efron",))
            ]
            yield name, table, pd.concat(answers)


def missing_packages(answers):
    asked = dict(PACKAGES)
    if all(CASES[case].late_entry or not CASES[case].scenario for case in answers["case"]):
        del asked["fine_gray"]
    return [name for method, name in asked.items() if method not in set(answers["method"])]


def compare(results):
    rows = pd.DataFrame(
        answer | differences(to_follow_up(table), answer["ties"], answer)
        for _, table, answers in results
        for answer in answers.to_dict("records")
    )
    by_method = rows.groupby("method")
    largest = by_method[["coef", "se", "variance"]].agg(lambda column: column.abs().max())
    print("Largest differences from R (relative for se), and verdicts:")
    summary = largest.join(pd.crosstab(rows["method"], rows["verdict"]))
    print(summary.to_string(float_format="{:.1e}".format, na_rep=""))
    if len(others := rows[rows["verdict"] != "agrees"]):
        print("\nOurs less R's, where they do not agree:\n" + others.to_string(index=False))
    for name in missing_packages(rows):
        print(f"Skipped the fits that need the R package {name}, which is not installed.")
    return int((rows["verdict"] == "DIFFERS").any())


def store(results):
    answers = pd.concat(answers for *_, answers in results)
    if missing := missing_packages(answers):
        stop(f"Nothing was stored, because R lacks {', '.join(missing)}. Add another --rscript.")
    STORED.mkdir(exist_ok=True)
    for name, table, _ in results:
        table.to_csv(STORED / f"{name}.csv", index=False)
    answers.drop(columns="trial").assign(format=FORMAT).to_csv(STORED / "answers.csv", index=False)


def stop(message):
    print(message, file=sys.stderr)
    sys.exit(2)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--rscript",
        action="append",
        help="repeat it to pool several Rs' packages (default: ASCERTAIN_RSCRIPT, or Rscript)",
    )
    parser.add_argument("--case", action="append", choices=CASES, help="repeatable (default: all)")
    parser.add_argument("--trials", type=int, default=1, help="of each case (default: 1)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--store", action="store_true", help="rewrite the tests' trials and answers"
    )
    options = parser.parse_args(arguments)
    if options.trials < 1 or options.seed < 0:
        parser.error("--trials must be at least 1, and --seed at least 0")
    if options.store and (options.case or options.trials > 1):
        parser.error("--store writes one trial of each stored case; drop --case and --trials")
    rscripts = options.rscript or [os.environ.get("ASCERTAIN_RSCRIPT", "Rscript")]
    for rscript in rscripts:
        if not shutil.which(rscript):
            stop(f"Cannot find {rscript}. Install R, or give its Rscript with --rscript.")

    names = options.case or [name for name in CASES if CASES[name].stored or not options.store]
    cases = {name: CASES[name] for name in names}
    results = list(run_cases(cases, rscripts, options.seed, options.trials))
    if options.store:
        store(results)
    return compare(results)


if __name__ == "__main__":
    sys.exit(main())
