"""The table of a trial's size."""

from dataclasses import replace

from ...answers.comparison.presentation import model_column, outcome_column
from ...answers.words.assumptions import paper_note
from ...answers.words.wording import model_labels, null_heading, one_tail_note, paragraph
from ...output.contents import NO_TABLE
from ...output.result import Table
from ...output.tables import Column, declared, numeric, percentage, timed
from .scale import Scale
from .solution import Solution, frame_of

_HELD = {
    "participants": "The {}, any number of clusters and the timing are held fixed.",
    "clusters": "The {}, the mean cluster size and the timing are held fixed.",
    "duration": "The participants and the enrollment period are held fixed.",
    "hazard_ratio": "The trial's size and timing are held fixed.",
    "cost": "The {} and the timing are held fixed. Every row of a design keeps "
    "either the number or the size of the clusters that is cheapest by formula.",
}


def held(scale: Scale) -> str:
    shares = "schedule" if scale.sequences else "allocation ratio"
    return _HELD[scale.asked].format(shares)


def counted(scale: Scale) -> str:
    if scale.several_arms:
        return "Events are in the weakest contrast's arms, and any ratio is the most hopeful arm's."
    return "" if scale.sequences else "Control and Intervention count participants."


def figure_columns(scale: Scale) -> list[Column]:
    arms = scale.two_arms
    return [
        numeric("Control", "control", 0, when=not scale.sequences),
        numeric("Intervention", "intervention", 0, when=arms),
        numeric("Participants", "participants", 0, when=not arms),
        numeric(
            "Clusters, both arms" if arms else "Clusters",
            "clusters",
            0,
            when=scale.asked in ("clusters", "cost") or (not arms and bool(scale.given.clusters)),
        ),
        numeric(
            "Cluster size", "cluster_size", 0, when=scale.asked == "cost" or bool(scale.sequences)
        ),
        numeric("Cost", "cost", 0, when=scale.base.settings.cost is not None),
        timed("{}s", "duration", scale.unit, when=scale.solve == "duration"),
        numeric("Hazard ratio", "hazard_ratio", 3, when=scale.solve == "hazard_ratio"),
        numeric("Events", "events", 0),
        percentage("Power", "power", "mcse"),
        percentage(null_heading(scale.base.design.hypothesis), "rejection_at_H1"),
    ]


def sizes_table(solution: Solution) -> Table:
    scale, aim = solution.curves.scale, solution.curves.aim
    design, rows = scale.base.design, frame_of([*solution.rows.values()], aim)
    labels = model_labels(design)
    columns = outcome_column(design), model_column(design), *figure_columns(scale)
    robust = solution.curves.test_described("large_sample")
    note = paragraph(
        counted(scale),
        f"{held(scale)} Events are as expected.",
        "Every row allows for the looks, and its events are those of a trial that does not stop."
        if scale.base.settings.looks
        else "",
        one_tail_note(design),
        f"{'Large-sample' if scale.two_arms else 'Approximate'} rows are for {robust.phrase}.",
        f"{labels['paper']} rows count first events only."
        if robust.of_rates and scale.two_arms
        else "",
        "Approximate rows use a noncentral t."
        if "approximate" in set(rows["model"]) and not scale.sequences
        else "",
        paper_note(solution.paper_scenario[0]),
    )
    table = declared(f"The size for {solution.curves.goal}", rows, columns, note)
    if rows["events"].isna().all():
        return replace(table, brief=NO_TABLE)
    if (choice := solution.choice) not in solution.rows.values():
        return table
    assert choice
    note = paragraph(counted(scale), held(scale))
    return replace(table, brief=declared(table.title, frame_of([choice], aim), columns, note))
