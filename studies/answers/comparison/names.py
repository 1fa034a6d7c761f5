"""A design's comparisons: its outcomes or, with several arms, its contrasts, any and all."""

from ....analytic.trial import Design
from ...inputs.scenario.contrasts import ALL, ANY
from ...output import style
from ...output.tables import Column, labelled
from ..words.wording import aim_column, under


def key_of(design: Design) -> str:
    """The column that names them."""
    return "contrast" if design.schedule.has_several_arms else "definition"


def rates_key(design: Design) -> str:
    """That of the table, and the chart, of their rejection rates."""
    return "powers" if design.schedule.has_several_arms else "definitions"


def aim_of(design: Design) -> str:
    """The rate that is the power as planned. Each contrast's own is in its own direction."""
    return "power" if design.schedule.has_several_arms else aim_column(design.hypothesis)


def fitted_names(design: Design) -> list[str]:
    """Those that have fits of their own."""
    several = design.schedule.has_several_arms
    return [contrast.name for contrast in design.contrasts] if several else [*design.outcomes]


def titles_of(design: Design) -> dict[str, str]:
    if design.schedule.has_several_arms:
        return {name: name for name in fitted_names(design)} | {ANY: "at least one", ALL: "all"}
    return {name: outcome.title for name, outcome in design.outcomes.items()}


def colours_of(design: Design) -> dict[str, str]:
    if design.schedule.has_several_arms:
        return dict(zip(names := titles_of(design), style.ordered_colours(len(names)), strict=True))
    return style.outcome_colours(design.outcomes)


def row_of(design: Design, name: str) -> dict[str, str]:
    """How a table's row about this one begins."""
    return {"definition": design.main_outcome} | {key_of(design): name}


def naming(design: Design, name: str) -> str:
    """Names it within a sentence, unless it is the only one."""
    several = design.schedule.has_several_arms
    return f" for {titles_of(design).get(name, name)}" if several else under(design, name)


def name_column(design: Design) -> Column:
    """It is left out if there is only one."""
    titles, heading = titles_of(design), "Contrast" if key_of(design) == "contrast" else "Outcome"
    return labelled(heading, key_of(design), titles, when=len(titles) > 1)
