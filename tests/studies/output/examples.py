"""Results to show and save. Their numbers are made up."""

import numpy as np
import pandas as pd

from ascertain.studies.output import style
from ascertain.studies.output.findings import by_role
from ascertain.studies.output.numbers import number, with_mcse
from ascertain.studies.output.result import Chart, Methods, Provenance, Result, Table

HOSTILE = ("<script>alert(1)</script>", "=1+1", r"$\frac$", "[red]x[/]")
QUANTITIES = ("Effective hazard ratio", "Events, intervention arm", "Power, cluster-robust test")


def draw_power(figure):
    axes = figure.subplots()
    bias = np.linspace(1, 1.3, 7)
    for slope, (definition, colour) in zip((1.5, 0), style.DEFINITION_COLOURS.items(), strict=True):
        for model, shift in {"paper": -0.06, "large_sample": 0, "simulated": 0.004}.items():
            axes.plot(
                bias,
                0.9 + shift - slope * (bias - 1.1),
                color=colour,
                linestyle=style.MODEL_LINES[model],
                marker=style.MODEL_MARKERS[model],
                label=f"{style.MODEL_LABELS[model]}, {definition}",
            )
    style.percent_axis(axes.yaxis)
    axes.set(xlabel="Bias B", ylabel="Power")
    axes.legend()


def ordinary(**changes):
    rows = pd.DataFrame(
        {
            "definition": ["protocol"] * 3 + ["revised"] * 3,
            "quantity": QUANTITIES * 2,
            "paper": [0.8585, 624.48, 0.7834, 0.8, 372.53, np.nan],
            "simulated": [0.1 + 0.2, 661.99, 0.8561, 0.8001, 403.62, 0.8932],
            "mcse": [0.0005, 0.25, 0.0035, 0.0006, 0.2, 0.0031],
            "agrees": pd.array([True, True, False, True, True, None], dtype="boolean"),
        }
    )
    shown = pd.DataFrame(
        {
            "Definition": rows.definition,
            "Quantity": rows.quantity,
            "Paper": [number(value, 4) for value in rows.paper],
            "Simulated (MCSE)": [
                with_mcse(row.simulated, row.mcse, 4) for row in rows.itertuples()
            ],
            "Agrees": rows.agrees,
        }
    )
    steps = pd.DataFrame({"step": ["The paper", "k scales the hazard"], "power": [0.783, 0.837]})
    fields = {
        "study": "validate",
        "title": "Validation of an example",
        "said": by_role(
            "The simulator agrees with the large-sample values.", detail="B is at most 1/ρ."
        ),
        "notices": ("Three fits failed to converge.",),
        "tables": {
            "rows": Table("Formulas against simulation", rows, shown, "MCSE is in brackets."),
            "steps": Table("One assumption at a time", steps, in_terminal=False),
        },
        "charts": {"power": Chart("Power falls as the bias grows.", draw_power, numbers=steps)},
        "details": {"passed": True},
        "methods": Methods("To check.", "Poisson events.", "Power.", "Cox fits.", "Agreement."),
        "provenance": Provenance(
            'name = "example"\n', 20240229, 10_000, {"ties": "efron"}, {"numpy": "2.0.0"}
        ),
        "replicates": pd.DataFrame({"replicate": np.arange(5), "coef": [0.1, np.nan, 1, 2, 3]}),
    }
    return Result(**fields | changes)


def wide_table(rows, columns):
    """Every cell differs, so a test can look for each one."""
    cells = {
        f"Simulated power {j}": [with_mcse(i + j / 100, 0.0035, 4) for i in range(rows)]
        for j in range(columns - 1)
    }
    return Table("A wide table", pd.DataFrame({"Cell": [f"row{i}" for i in range(rows)], **cells}))


def named(name):
    """A result with this name in every place that takes text."""

    def draw(figure):
        axes = figure.subplots()
        axes.barh([name, "other"], [1, 2], label=name)
        axes.set(title=name, xlabel=name)
        axes.legend()

    frame = pd.DataFrame({name: [name, "other"], "value": [-1.5, 2]})
    return Result(
        study="validate",
        title=name,
        banner=name,
        said=by_role(name, detail=name),
        notices=(name,),
        tables={"rows": Table(name, frame, note=name)},
        charts={"bars": Chart(name, draw, numbers=frame)},
        methods=Methods(*[name] * 5),
        provenance=Provenance(name, 1, 1, {name: name}, {name: name}),
    )
