"""The terms that a report's first page explains."""

import re
from collections.abc import Iterator

_TERMS = {
    "Cluster": (r"cluster", "a group, such as a clinic or a care home, that is randomised whole."),
    "Hazard ratio": (
        r"hazard ratio",
        "how fast first events occur with the intervention, relative to control. 1 is no effect, "
        "and 0.8 is 20% slower.",
    ),
    "Rate ratio": (
        r"rate ratio",
        "how often events occur with the intervention, repeats included, relative to control. "
        "1 is no effect.",
    ),
    "Power": (
        r"\b(under)?power",
        "the chance that the trial detects the effect that it plans for.",
    ),
    "Non-inferiority": (r"non-inferior", "being no worse than control by more than the margin."),
    "Margin": (r"\bmargin\b", "an agreed ratio that the trial must rule out, in place of 1."),
    "Ascertainment bias": (
        r"\bbias",
        "a change, caused by the intervention, in whether events get noticed and counted.",
    ),
    "Borderline event": (
        r"borderline (event|one|and minor)",
        "one that qualifies only if someone acts on it, as by seeing a doctor, which an "
        "intervention can prompt.",
    ),
    "Minor event": (
        r"minor (event|and border)",
        "one that is reported, but does not qualify.",
    ),
    "B": (
        r"\bB\b",
        "the size of that bias. 1 is none; 1.2 means that borderline events are counted 20% more "
        "often with the intervention.",
    ),
    "Sound": (r"\b(un)?sound\b", "unlikely to show an effect when there is none."),
    "Reject": (r"\breject", "give a statistically significant result."),
    "Type I error": (
        r"type I error",
        "the chance of a significant result when there is no effect.",
    ),
    "Draws": (r"\bdraws\b", "plausible sets of values for what the data leave uncertain."),
    "Interval": (r"\d% interval", "the range of values that the data support."),
    "p": (r"\bp [<=\d]", "how often chance alone would give so large a difference."),
    "MCSE": (r"MCSE", "the standard error that comes from simulating only so many trials."),
    "Design effect": (
        r"design effect",
        "how many times more participants are needed because whole clusters are randomised.",
    ),
    "ICC": (r"\bICC\b", "how alike the people in one cluster are. 0 is no more alike than others."),
    "Frailty variance": (r"frailty", "how much the rate of events differs between clusters."),
    "Cox model": (r"\bCox\b", "the standard way to estimate a hazard ratio."),
    "Corrected model": (
        r"corrected (?:Cox|Andersen)|(?:Cox|Rate), corrected",
        "one that uses any strata and covariates, and allows for clusters, even if they are few.",
    ),
    "Mancl-DeRouen correction": (r"Mancl", "an allowance for a limited number of clusters."),
    "Log-rank test": (r"log-rank", "the standard comparison of the arms' times to a first event."),
    "Permutation test": (
        r"permutation",
        "compares the result with those of all the ways that the clusters might have been "
        "randomised.",
    ),
    "Stopping boundary": (
        r"boundary",
        "how strong the evidence must be to stop. z measures that strength. It is below 0 when "
        "the ratio is below 1, or below any margin.",
    ),
    "Adjudication": (r"adjudicat", "an independent review of whether a reported event counts."),
}


def first_uses(text: str, explained: set[str]) -> Iterator[tuple[str, str]]:
    """The terms in `text` that are not yet `explained`, which they then join."""
    for term, (pattern, meaning) in _TERMS.items():
        # A lone capital is a symbol, whose case matters.
        if term not in explained and re.search(pattern, text, re.IGNORECASE * (len(term) > 4)):
            explained.add(term)
            yield term, meaning
