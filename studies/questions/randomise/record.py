"""The files from which a draw can be checked, repeated and analysed."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd

from ...inputs.cluster_table import ClusterTable
from ...inputs.snapshot.allowed import ALLOWED_NAME, allowed_rows
from ...inputs.tables.codes import Groups
from ...output.folder import Files
from ...output.result import Result
from .draw import Draw
from .plan import DrawPlan

RECORD = "record.txt"


def record_files(
    result: Result,
    table: ClusterTable,
    plan: DrawPlan,
    drawn: Draw,
    *,
    seed: int,
    chosen: bool,
    planned: bool,
) -> Files:
    """`chosen` says that the user gave the seed, and `planned` that they gave a scenario."""
    clusters, balance = {"cluster": np.array(table.names)}, []
    command = ["ascertain randomise as_read.csv"]
    if table.strata:
        clusters["stratum"] = np.array(table.strata.labels)[table.stratum]
        command.append("--stratum stratum")
    for place, (name, values) in enumerate(table.covariates.items(), 1):
        # Numbered, since a user's own names may clash with ours, or need quoting in a shell.
        balance.append(f"x{place:02}")
        if isinstance(values, Groups):  # with its name, so that a category never reads as a number
            clusters[balance[-1]] = np.array([f"{name}={values.labels[i]}" for i in values.code])
        else:
            clusters[balance[-1]] = values
    if balance:
        command.append(f"--balance {','.join(balance)} --best-share {plan.best_share}")
        command.append("--decimal point")
    if planned:
        command.append("--scenario scenario.toml")
    lines = [
        *result.findings,
        "",
        f"Drawn: {datetime.now(UTC):%Y-%m-%d %H:%M:%S} UTC",
        f"Seed: {seed}, {'given by the user' if chosen else 'from the operating system'}",
        f"Fingerprint of the table as read: {table.fingerprint}",
        *(
            f"{key} in as_read.csv: {name}"
            for key, name in zip(balance, table.covariates, strict=True)
        ),
        "",
        "To repeat the draw, run this here, with the versions that result.json names:",
        " ".join([*command, f"--seed {seed}"]),
    ]
    files: dict[str, str | pd.DataFrame] = {
        RECORD: "\n".join(lines) + "\n",
        "allocation.csv": result.table,
        "as_read.csv": pd.DataFrame(clusters),
    }
    if drawn.allowed:
        files[ALLOWED_NAME] = allowed_rows(table.names, drawn.allowed.kept + plan.in_periods)
    return files
