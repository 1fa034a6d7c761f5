"""The table of a trial's size."""

import pandas as pd

from ...answers.comparison.presentation import numbers_shown, rates_shown
from ...answers.words.assumptions import paper_note
from ...answers.words.wording import model_labels, null_heading, one_tail_note, paragraph
from ...output.result import Table
from .scale import Scale
from .solution import Solution, frame_of

HELD = {
    "participants": "The allocation ratio, any number of clusters and the months are held fixed.",
    "clusters": "The allocation ratio, the mean cluster size and the months are held fixed.",
    "duration": "The participants and the enrollment period are held fixed.",
    "hazard_ratio": "The trial's size and months are held fixed.",
}


def figures_shown(rows: pd.DataFrame, scale: Scale) -> dict[str, list[str]]:
    shown = {"Control": numbers_shown(rows, "control", 0)}
    shown["Intervention"] = numbers_shown(rows, "intervention", 0)
    if scale.solve == "clusters":
        shown["Clusters, both arms"] = numbers_shown(rows, "clusters", 0)
    if scale.solve == "duration":
        shown["Months"] = numbers_shown(rows, "duration", 1)
    if scale.solve == "hazard_ratio":
        shown["Hazard ratio"] = numbers_shown(rows, "hazard_ratio", 3)
    return shown | {
        "Events": numbers_shown(rows, "events", 0),
        "Power": rates_shown(rows, "power", "mcse"),
        null_heading(scale.base.design.hypothesis): rates_shown(rows, "rejection_at_H1"),
    }


def sizes_table(solution: Solution) -> Table:
    scale, rows = solution.curves.scale, frame_of([*solution.rows.values()])
    design = scale.base.design
    labels = model_labels(design)
    shown = {"Outcome": [design.outcomes[name].title for name in rows["definition"]]}
    shown = shown if len(design.outcomes) > 1 else {}
    shown |= {"By": [labels[model] for model in rows["model"]], **figures_shown(rows, scale)}
    robust = solution.curves.test_described("large_sample")
    note = paragraph(
        f"Control and Intervention count participants. {HELD[scale.solve]} Events are as expected.",
        one_tail_note(design),
        f"Large-sample rows are for {robust.phrase}.",
        f"{labels['paper']} rows count first events only." * robust.of_rates,
        "Approximate rows use a noncentral t." * ("approximate" in set(rows["model"])),
        "MCSEs are in brackets." * bool(rows["n"].notna().any()),
        paper_note(solution.paper_scenario[0]),
    )
    return Table(f"The size for {100 * solution.target:g}% power", rows, pd.DataFrame(shown), note)
