"""Arms beside the control and what is compared, which a scenario, a map file and `fit` share."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator, Field

from ....analytic.trial import Contrast, Design, Multiplicity, Schedule
from ....analytic.trial.conditions import CONTROL
from ...errors import Problem, about, refuse, suggest
from ..settings_file import Section
from .values import CountOrList, PositiveCount, Ratio

MOST_ARMS = MOST_CONTRASTS = 12
ANY, ALL = "any", "all"  # rows of the results, beside the contrasts'
_Names = Annotated[list[str], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]


class ArmSection(Section):
    clusters: CountOrList | None = Field(None, description="Give their number, or their sizes.")
    participants: PositiveCount | None = Field(None, description="Give the arm's people.")
    hazard_ratio: Ratio | None = Field(None, description="Give it against the control, as 0.8.")


class ContrastSection(Section):
    treated: _Names = Field(min_length=1, description='List arms, as in ["a", "both"].')
    reference: _Names = Field([CONTROL], description='List as many, as in ["control", "b"].')


def name_problems(table: str, names: Sequence[str]) -> Iterator[Problem]:
    """A name must serve as a key, as a label in a table, and as a row of the results."""
    seen = [CONTROL, ANY, ALL]
    for name in names:
        key, plain = f"{table}.{name}", re.sub("[ _-]", " ", name.casefold())
        if plain in seen or not re.fullmatch(r"\w([\w +-]{0,38}[\w+])?", name):
            yield about(
                key,
                "needs another name: up to 40 letters, digits, spaces, _, + or -, unlike the "
                f"others and not {CONTROL}, {ANY} or {ALL}.",
            )
        seen.append(plain)


def with_contrasts(
    design: Design,
    arms: Sequence[str],
    given: Mapping[str, ContrastSection],
    multiplicity: Multiplicity | None,
) -> Design:
    """`arms` are those beside the control. By default each is set against it."""
    contrasts = [Contrast(k, tuple(c.treated), tuple(c.reference)) for k, c in given.items()]
    design = replace(
        design,
        schedule=Schedule(tuple((name,) for name in (CONTROL, *arms))),
        contrasts=tuple(contrasts or (Contrast(name, (name,)) for name in arms)),
        multiplicity=multiplicity or ("holm" if given else "dunnett"),
    )
    refuse([*name_problems("contrasts", [*given]), *_problems(design)])
    return replace(design, multiplicity="none") if len(design.contrasts) == 1 else design


def _problems(design: Design) -> Iterator[Problem]:
    arms, contrasts = design.schedule.arms, design.contrasts
    if len(arms) > MOST_ARMS or len(contrasts) > MOST_CONTRASTS:
        yield Problem(f"The limit is {MOST_ARMS} arms and {MOST_CONTRASTS} contrasts.", key="arms")
    for contrast in contrasts:
        key, named = f"contrasts.{contrast.name}", (*contrast.treated, *contrast.reference)
        if stranger := next((name for name in named if name not in arms), None):
            cause = f"has {stranger!r}, which is no arm. {suggest(stranger, arms)}"
        elif len(contrast.treated) != len(contrast.reference) or len({*named}) < len(named):
            cause = (
                "must match each treated arm with one reference arm, in order, and name no arm "
                "twice. A factorial's main effect sets a and both against control and b."
            )
        elif design.hypothesis.margin and contrast.reference != (CONTROL,):
            cause = "is not against the control alone, which a margin needs. Remove one of them."
        else:
            continue
        yield about(key, cause)
    shared = len({c.reference for c in contrasts}) == 1 == len(contrasts[0].reference)
    distinct = len({c.treated for c in contrasts}) == len(contrasts)
    if design.multiplicity == "dunnett" and not (shared and distinct):
        text = "is Dunnett's, which is for single arms against one reference. Use holm."
        yield about("analysis.multiplicity", text)
