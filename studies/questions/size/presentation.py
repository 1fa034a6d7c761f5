"""The table of a trial's size."""

from dataclasses import replace

from ...answers.comparison.presentation import model_column, outcome_column
from ...answers.words.assumptions import paper_note
from ...answers.words.wording import model_labels, null_heading, one_tail_note, paragraph
from ...output.result import Table
from ...output.tables import Column, declared, numeric, percentage, timed
from .scale import Scale
from .solution import Solution, frame_of

_HELD = {
    "participants": "The allocation ratio, any number of clusters and the timing are held fixed.",
    "clusters": "The allocation ratio, the mean cluster size and the timing are held fixed.",
    "duration": "The participants and the enrollment period are held fixed.",
    "hazard_ratio": "The trial's size and timing are held fixed.",
    "cost": "The allocation ratio and the timing are held fixed. Every row of a design keeps "
    "either the number or the size of the clusters that is cheapest by formula.",
}


def held(scale: Scale) -> str:
    return _HELD[scale.asked]


def figure_columns(scale: Scale) -> list[Column]:
    return [
        numeric("Control", "control", 0),
        numeric("Intervention", "intervention", 0),
        numeric("Clusters, both arms", "clusters", 0, when=scale.asked in ("clusters", "cost")),
        numeric("Cluster size", "cluster_size", 0, when=scale.asked == "cost"),
        numeric("Cost", "cost", 0, when=scale.base.settings.cost is not None),
        replace(timed("{}s", "duration", scale.unit), when=scale.solve == "duration"),
        numeric("Hazard ratio", "hazard_ratio", 3, when=scale.solve == "hazard_ratio"),
        numeric("Events", "events", 0),
        percentage("Power", "power", "mcse"),
        percentage(null_heading(scale.base.design.hypothesis), "rejection_at_H1"),
    ]


def sizes_table(solution: Solution) -> Table:
    scale, rows = solution.curves.scale, frame_of([*solution.rows.values()])
    design = scale.base.design
    labels = model_labels(design)
    columns = outcome_column(design), model_column(design), *figure_columns(scale)
    robust = solution.curves.test_described("large_sample")
    note = paragraph(
        f"Control and Intervention count participants. {held(scale)} Events are as expected.",
        "Every row allows for the looks, and its events are those of a trial that does not stop."
        if scale.base.settings.looks
        else "",
        one_tail_note(design),
        f"Large-sample rows are for {robust.phrase}.",
        f"{labels['paper']} rows count first events only." if robust.of_rates else "",
        "Approximate rows use a noncentral t." if "approximate" in set(rows["model"]) else "",
        "MCSEs are in brackets." if rows["n"].notna().any() else "",
        paper_note(solution.paper_scenario[0]),
    )
    return declared(f"The size for {100 * solution.target:g}% power", rows, columns, note)
