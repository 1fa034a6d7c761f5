"""What a column's name hints at. A hint alone seldom decides: see `signs` for the values."""

import re
import unicodedata
from functools import lru_cache

from .codes import values_found
from .column import DataColumn

_ID = "(?: ?(?:id|ident|identifier|no|nr|num|number|code|name|key|cd|n))"
_PLACE = (
    "clust|cluster|prac|practice|centre|center|ctr|clinic|hosp|hospital|inst|institution|icu|"
    "facility|village|community|district|school|classroom|ward|(?:care|nursing) ?home|household|hh|"
    "litter|cage|herd|farm|therapist|surgeon|gp|physician|doctor|provider|pharmacy|worksite|"
    "data access group|dag|"
    "grappe|hopital|cabinet|etablissement|ehpad|ecole|klinik|krankenhaus|praxis|zentrum|schule|"
    "(?:pflege)?heim|dorf|centro|clinica|escuela|escola|aldea|conglomerado|ospedale|scuola|"
    "praktijk|ziekenhuis|centrum|szpital|osrodek|sjukhus|vardcentral"
)
# A tumour has a site too, and a drug a class.
_PLACE_IF_BARE = (
    "(?:(?:study|trial|clinical|recruiting|care|inv) ?)?(?:site|class|unit|home|family)"
)
_AREA = "region|area|country|state|county|city|centre|center|hospital|district|stratum|strata"
_PERSON = "patient|subject|subj|usubj|person|participant|individual|paciente|paziente|proband"
_PERSON_WITH_ID = "p|s|u|pt|pat|ppt|sub|case|record|study|child|resident|animal|member|client|user"
_CLOCK = "(?:t|time|days?|weeks?|months?|years?|late|delayed|left|study|risk|at|of|zeit)"
_BEGIN = (
    "start|entry|enter|entered|begin|from|trunc|truncation|entree|debut|eintritt|entrada|inicio"
)
_START = f"{_CLOCK}?(?:{_BEGIN}){_CLOCK}?"
_NUMBER_OF = "(?:n|nb|no|num|number|count|total|anzahl) ?(?:of )?"
_PEOPLE = "obs|rows|people|persons|patients|subjects|participants|cases"
_EVENTS = (
    "events|falls|episodes|(?:re)?admissions|infections|exacerbations|seizures|relapses|attacks|"
    "recurrences|hospitali[sz]ations|fractures|chutes|sturze|caidas|cadute|ereignisse|eventos"
)
_WEIGHT = "(?:w|wt|wts|wgt|weights?)"
_PERIOD = "period|periode|periodo|step|okres|zeitraum"
_DEATH = (
    "deaths?|died|dead|deceased|mortality|dth|dth ?(?:fl|dt|dtc|dy)|dod|expired|vital|"
    "deces|decede|mort|tod|tot|verstorben|gestorben|muerte|muerto|fallecido|exitus|defuncion|"
    "obito|morte|decesso|deceduto|overleden|zgon"
)
_OF_DEATH = (
    "(?:is|has|any|all|cause|patient|in|hospital|competing|other|before|event|date|day|days|time|"
    "to|of|flag|fl|yn|ind|indicator|status|statut|dt|fecha|de|datum|[0-9]+|d|m|y)"
)
_HINTS = {
    "cluster": f"(?:(?:.* )?(?:{_PLACE})|(?:id ?)?(?:{_PLACE}|{_PLACE_IF_BARE})){_ID}*",
    "area": f"(?:{_AREA}){_ID}*",
    "person": (
        f"(?:.* |id)?(?:{_PERSON}){_ID}*|(?:{_PERSON_WITH_ID}){_ID}+|(?:id|ident|mrn){_ID}*"
    ),
    "start": f"(?:.* )?{_START}(?: .*)?|(?:t|time) ?[01]",
    "bare start": f"(?:{_CLOCK} )*{_START}(?: {_CLOCK})*|(?:t|time) ?[01]",
    "count": (
        f"n|count|counts|freq|frequency|f ?weight|f ?wt|(?:{_NUMBER_OF})?(?:{_PEOPLE})|"
        "anzahl|haufigkeit|effectif|frecuencia|frequenza|aantal|liczba"
    ),
    "events": f"(?:{_NUMBER_OF})?(?:{_EVENTS})|(?:event|fall|episode) ?counts?|counts?",
    "weight": f"{_WEIGHT}|poids|gewicht|peso|waga",
    "sampling": (
        "(?:.* )?(?:s?ip[tcs]?w|smrw|sw)(?: .*)?|pond|ponder.*|gewichtung|"
        "(?:p|ps|samp|sample|sampling|survey|svy|case|design|analysis|propensity|overlap|ate|att|"
        f"stabili[sz]ed|inverse|inv|prob|probability) ?{_WEIGHT}"
    ),
    "period": f"(?:(?:time|study|trial|calendar) ?)?(?:{_PERIOD}){_ID}*",
    "calendar": "(?:.* )?(?:wave|phase|epoch|quarter|month|week|year|date|mois|monat|mes)(?: .*)?",
    "day": "(?:.* )?(?:day|jour|tag|dia)",
    "death": f"(?:{_OF_DEATH} )*(?:{_DEATH})(?: {_OF_DEATH})*",
    "alive": "(?:is|still)? ?(?:alive|survived|survivor|event ?free)",
    "parameter": "param(?:eter)?(?: ?(?:cd|n|code))?|end ?point(?: .*)?|imp|imputation|mi m",
    "kind": "(?:e|event|outcome) ?(?:type|name)|outcome|measure|analysis|replicate|trans(?:ition)?",
    "banner": "closed",
    # What grows with follow-up, or falls within it, and so is below the time but no start.
    "accrued": (
        ".*(?:visit|dose|cycle|count|number|dur|exposure|treat|trt|therapy|stay|response|relapse|"
        "recur|progress|onset|first|last|to |falls|events|session|adher|days (?:in|on)).*|n .*|los"
    ),
    "trait": "(?:.* )?(?:sex|gender|age|agegrp|eye|side|stage|severity|risk|enum|event)(?: .*)?",
}


@lru_cache(maxsize=4096)
def hints(name: str, *kinds: str) -> bool:
    """Whether the name suggests any of these kinds of column."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = " ".join(re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+", plain)).lower()
    return any(re.fullmatch(_HINTS[kind], words) for kind in kinds)


def is_telling(name: str) -> bool:
    """Whether the column is worth a look even in a table too large to look at whole."""
    return hints(name, *(kind for kind in _HINTS if kind not in ("accrued", "trait")))


def is_personal_trait(column: DataColumn) -> bool:
    """Such a stratum cuts across clusters."""
    sexes = values_found(column).keys() <= {"m", "f", "male", "female", "men", "women"}
    return sexes or hints(column.name, "trait")
