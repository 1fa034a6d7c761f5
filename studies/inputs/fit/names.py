"""What a column's name hints at. A hint alone seldom decides: see `fit_signs` for the values."""

import re

from ..tables.codes import values_found
from ..tables.column import DataColumn

_ID = "(?: ?(?:id|ident|identifier|no|nr|num|number|code|name|key))"
_CLUSTER = (
    "clust|cluster|prac|practice|site|centre|center|ctr|clinic|hosp|hospital|inst|institution|"
    "facility|village|community|district|school|class|classroom|ward|unit|(?:care|nursing)?home|"
    "household|hh|family|litter|cage|herd|therapist|surgeon|gp|physician|doctor|provider|pharmacy"
)
_AREA = "region|area|country|state|county|city|centre|center|hospital|district|stratum|strata"
_PERSON = "patient|subject|subj|usubj|person|participant|individual"
_PERSON_WITH_ID = "p|s|u|pt|pat|ppt|sub|case|record|study|child|resident|animal|member|client|user"
_CLOCK = "(?:t|time|days?|weeks?|months?|years?|late|delayed|left|study|risk|at|of)"
_START = f"{_CLOCK}?(?:start|entry|enter|entered|begin|from|trunc|truncation){_CLOCK}?"
_HINTS = {
    "cluster": f"(?:.* )?(?:{_CLUSTER}){_ID}*|id (?:{_CLUSTER})",
    "area": f"(?:{_AREA}){_ID}*",
    "person": (
        f"(?:.* |id)?(?:{_PERSON}){_ID}*|(?:{_PERSON_WITH_ID}){_ID}+|(?:id|ident|mrn){_ID}*"
    ),
    "start": f"(?:.* )?{_START}(?: .*)?|(?:t|time) ?[01]",
    "bare start": f"(?:{_CLOCK} )*{_START}(?: {_CLOCK})*|(?:t|time) ?[01]",
    "count": (
        "n|count|counts|freq|frequency|f ?weight|f ?wt|"
        "(?:n|no|num|number|count) ?(?:of )?(?:obs|rows|people|persons|patients|subjects|cases)"
    ),
    "weight": "w|wt|wts|wgt|weight|weights",
    "sampling": (
        "(?:.* )?(?:s?ip[tc]?w|sw)(?: .*)?|"
        "(?:p|ps|samp|sample|sampling|survey|svy|case|design|analysis) ?(?:w|wt|wgt|weights?)"
    ),
    "parameter": "param(?:eter)?(?: ?(?:cd|n|code))?|end ?point(?: .*)?|imp|imputation|mi m",
    "kind": "(?:e|event|outcome) ?(?:type|name)|outcome|measure|analysis|replicate|trans(?:ition)?",
    "banner": "closed",
    # What grows with follow-up, or falls within it, and so is below the time but no start.
    "accrued": (
        ".*(?:visit|dose|cycle|count|number|dur|exposure|treat|trt|therapy|stay|response|relapse|"
        "recur|progress|onset|first|last|to |falls|events).*|n .*"
    ),
    "trait": "(?:.* )?(?:sex|gender|age|agegrp|eye|side|stage|severity|risk|enum|event)(?: .*)?",
}


def hints(name: str, kind: str) -> bool:
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+", name)
    return bool(re.fullmatch(_HINTS[kind], " ".join(words).lower()))


def is_telling(name: str) -> bool:
    """Whether the column is worth a look even in a table too large to look at whole."""
    return any(hints(name, kind) for kind in _HINTS if kind not in ("accrued", "trait"))


def is_personal_trait(column: DataColumn) -> bool:
    """Such a stratum cuts across clusters."""
    sexes = values_found(column).keys() <= {"m", "f", "male", "female", "men", "women"}
    return sexes or hints(column.name, "trait")
