"""CDISC's tables hold more than a trial counts: people screened, other terms, later stages."""

import re

import numpy as np

from ..tables.codes import row_keys, values_found
from ..tables.column import listed, shown
from ..tables.header import Wanted, name_key
from ..tables.repeats import first_with_same
from ..tables.table import DataTable
from .map_file import SnapshotMap

_POPULATION, _TERM, _GROUP = "cdisc population", "cdisc term", "cdisc group"
CDISC_COLUMNS = {
    "participants": {_POPULATION: Wanted(("ITTFL", "RANDFL", "FASFL"), "", required=False)},
    "events": {
        _TERM: Wanted(("AEDECOD", "CEDECOD", "AETERM", "CETERM", "PARAMCD"), "", required=False),
        _GROUP: Wanted(("AEGRPID", "CEGRPID"), "", required=False),
    },
}


def has_episodes(events: DataTable, plan: SnapshotMap) -> bool:
    """Whether rows that share an event id are one event, whatever their dates."""
    if "event_id" not in events or plan.events.episodes is not None:
        return "event_id" in events and bool(plan.events.episodes)
    return bool(re.fullmatch("..grpid", name_key(events["event_id"].name)))


def query_cdisc(people: DataTable, events: DataTable, plan: SnapshotMap) -> None:
    """Stop where the standard's own columns say that some rows may not count."""
    if _POPULATION in people and not plan.participants.where:
        flag = people[_POPULATION]
        if (found := values_found(flag)).keys() >= {"y"} and (row_keys(flag) != "y").any():
            everyone = [*found.values(), *([""] if flag.blank().any() else [])]
            flag.query(
                "some people are outside this population, as screen failures are. To leave them "
                f"out, {plan.where_setting('participants', flag.name, ['Y'])}. To analyse them "
                f"too, {plan.where_setting('participants', flag.name, everyone)}."
            )
    untyped = not plan.has_types and "type" not in plan.events.columns
    if _TERM in events and untyped and not _filters_terms(plan):
        term = events[_TERM]
        if len(found := values_found(term)) > 1:
            term.query(
                f"the rows are of several kinds: {listed(map(shown, found.values()))}. To count "
                f"one, {plan.where_setting('events', term.name, ['KIND'])}. To count them all, "
                f'set type = "{term.name}" under [events.columns].'
            )
    if _GROUP in events and plan.events.episodes is None and not has_episodes(events, plan):
        group = events[_GROUP]
        first = first_with_same(row_keys(events["id"]), row_keys(group))
        group.query_rows(
            (first != np.arange(first.size)) & ~group.blank(),
            lambda i: (
                f"groups this row with row {group.rows[first[i]]}. If such rows are one event, set "
                f'event_id = "{group.name}" under [events.columns] in the map file. If each is an '
                "event, set episodes = false under [events]."
            ),
        )


def _filters_terms(plan: SnapshotMap) -> bool:
    """A filter on TRTEMFL or ANL01FL alone chooses no kind of event."""
    return any(
        not re.fullmatch(r"trtemfl|saffl|ittfl|anl\d\dfl", name_key(c)) for c in plan.events.where
    )
