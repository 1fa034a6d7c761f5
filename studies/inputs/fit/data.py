"""The table that `fit` reads: a row for each person, interval at risk, or group of like people."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ....analytic.trial import Floats
from ....simulator.fits.follow_up import CENSORED, EVENT, FollowUp
from ...errors import InputError
from ...output.closed import has_banner
from ..limits import MODEL_TERMS, PARTICIPANTS
from ..tables.arms import plain_arms, read_arms
from ..tables.codes import Groups, read_groups
from ..tables.column import DataColumn, Findings, Mask
from ..tables.covariates import COVARIATE, read_covariates
from ..tables.doubts import notice_unchecked, query_allocation
from ..tables.header import Selection, name_key
from ..tables.missing import declare_missing, query_missing_codes, settle_missing_words
from ..tables.names import hints, is_telling
from ..tables.numbers import read_numbers
from ..tables.table import DataTable, open_table
from ..tables.where import keep_where
from . import rows as fit_rows
from .clusters import check_clusters, read_clusters
from .columns import is_cdisc, named_roles, uses, wanted_columns
from .deaths import with_deaths
from .intervals import check_intervals, read_clock, set_apart
from .layout import an_interval_an_event, lay_out, with_covariates
from .people import RowsRead, check_unread_ids, read_people, with_own_start
from .periods import PeriodsSeen, by_period, read_periods
from .status import parse_status_codes, read_status
from .suspects import query_chains, query_unread

_DECIMAL_MARKS = {".": ".", "point": ".", ",": ",", "comma": ","}


@dataclass(frozen=True, slots=True)
class FitData:
    """`adjusted` is `follow_up` without the rows that lack a covariate, and `covariate_names` name
    its columns. `cluster_labels` are in the order of the cluster codes. Without a cluster column
    they are the people, if any has several rows, and are otherwise empty.

    `uses` says what each column of the file was read as. `remarks` say which rows were left out or
    given clusters. `closed` says that a column holds the banner of unblinded data. There are
    `periods` if only an analysis by period is valid.
    """

    follow_up: FollowUp
    adjusted: FollowUp
    cluster_labels: tuple[str, ...]
    covariate_names: tuple[str, ...]
    arm_labels: tuple[str, ...]
    uses: Mapping[str, tuple[str, ...]]
    remarks: tuple[str, ...]
    notices: tuple[str, ...]
    closed: bool
    periods: PeriodsSeen | None = None

    @property
    def has_clusters(self) -> bool:
        return bool(self.cluster_labels)

    def column(self, role: str) -> str | None:
        return next((name for name, roles in self.uses.items() if role in roles), None)

    @property
    def counted(self) -> bool:
        """Whether events came as counts, so that their times are unknown."""
        return self.column("events") is not None

    @property
    def recurrent(self) -> bool:
        """Whether anyone has several events."""
        data = self.follow_up
        if data.person is None:
            return False
        return bool(np.bincount(data.person, data.status == EVENT).max() > 1)

    @property
    def correlated(self) -> bool:
        """Whether a test must allow for clusters. Merely splitting rows does not make it so."""
        return self.column("cluster") is not None or self.recurrent


def read_follow_up(
    source: Path | pd.DataFrame,
    *,
    columns: Mapping[str, str] | None = None,
    control: str | None = None,
    arms: Sequence[str] = (),
    status_codes: Mapping[str, str] | None = None,
    covariates: Sequence[str] = (),
    where: Mapping[str, object] | None = None,
    nested: bool = False,
    not_nested: bool = False,
    ignore: Sequence[str] = (),
    missing: Sequence[str] = (),
    complete_cases: bool = False,
    labels: Sequence[str] = (),
    decimal: str | None = None,
    sheet: str | None = None,
) -> FitData:
    """Read and check the table, keeping the order of its rows. InputError lists every query.

    The settings are those of `fit`.
    """
    findings = Findings(decimal=_decimal_mark(decimal))
    given = parse_status_codes(status_codes or {})
    MODEL_TERMS.check("--covariates", len(covariates))
    named, remarks = named_roles(columns or {}), []
    if "period" in map(name_key, ignore):
        named.setdefault("period", "")
    where = {str(name): values for name, values in (where or {}).items()}
    request = Selection(wanted_columns(named, covariates, where), sheet, telling=is_telling)
    table = open_table(source, request, findings)
    table.require_rows("column names but no rows. Check the export.")
    every_column = (*table.columns.values(), *table.others)
    closed = any(has_banner(each.text) for each in every_column if hints(each.name, "banner"))
    declined = frozenset(role for role, name in named.items() if not name)
    notice_unchecked(table)
    table = keep_where(table.ignoring(ignore), where)
    table = declare_missing(table if "start" in named else with_own_start(table), missing)
    way_out = "Or give --complete-cases to leave such rows out."
    table = settle_missing_words(table, labels, dict.fromkeys(table.columns, way_out))
    query_missing_codes(table, labels)
    if complete_cases and not (kept := fit_rows.complete_rows(table, given)).all():
        remarks.append(fit_rows.left_out(table, kept, "All the fits"))
        table = table.select(kept)

    time, start = read_clock(table)
    events = None
    if "events" in table:
        events = _read_events(table["events"], time if start is None else time - start)
        status = np.where(events > 0, EVENT, CENSORED).astype(np.int8)
    else:
        status = read_status(table["status"], given, is_cdisc(table))
    arms = arms or plain_arms(table["arm"], control)
    arm = read_arms(table["arm"], control, arms)
    strata = read_groups(table["stratum"]) if "stratum" in table else None
    clusters, alone = read_clusters(table, strata, nested)
    count = _read_counts(table)
    terms, complete = _read_covariates(table, complete_cases)
    cluster, stratum = (groups.code if groups else None for groups in (clusters, strata))
    reading = RowsRead(table, arm, cluster, stratum, declined, time, status=status)
    reading = replace(reading, person=read_people(reading))
    if events is None and "death" not in declined:
        table, status = with_deaths(table, status, time, None if start is None else reading.person)
        reading = replace(reading, table=table, status=status)
    if start is not None:
        time, start = set_apart(reading, start)
        reading = replace(reading, time=time)
        check_intervals(reading, start)
        count = np.where(start == time, 0, count)  # such a row has no event and no time at risk
    findings.raise_queries()
    periods = read_periods(reading, nested)
    if periods and len(arms) > 1:
        raise InputError(
            f"{table.file} has periods and several arms, which cannot be fitted together. Keep two "
            "arms with --where, or give --column period= if the arms did not change with time."
        )
    _query_doubts(
        replace(reading, period=periods.code if periods else None), clusters, nested, not not_nested
    )
    findings.raise_queries()

    if not complete.all():
        remarks.append(fit_rows.left_out(table, complete, "The adjusted fits, but no others,"))
    if alone.any():
        remarks.append(
            f"Nobody in the arm {table['arm'].value(int(alone.argmax()))!r} has a cluster, so each "
            "was taken as a cluster of one. If they were in clusters, fill those in."
        )
    row, data, cluster_labels = lay_out(reading, start, clusters, count)
    if np.unique(data.arm).size <= max(len(arms), 1):
        lack = "every count of one arm is 0" if "count" in table else "one arm has no time at risk"
        raise InputError(f"{table.file}: {lack}. Check the table.")
    seen = None
    if periods:
        split, seen = by_period(data, periods.select(row), clusters is not None)
        data = split if events is None else data
    if seen and reading.seeks("cluster"):
        raise InputError(
            f"{table['period'].place}: the arms' shares change with it, as in a stepped wedge, but "
            f"no cluster was read. Give {findings.role('cluster', 'NAME')}, or "
            f"{findings.role('cluster', '')} if people were randomised one by one."
        )
    if events is not None:
        if seen:
            raise InputError(
                f"{table['events'].place}: counts cannot be analysed by period. Give a row for "
                "each interval at risk, with --column start=NAME."
            )
        data = an_interval_an_event(data, events[row], table["events"].place)
    adjusted = with_covariates(data, row, list(terms.values()), complete) if terms else data
    return FitData(
        adjusted if complete.all() else data,
        adjusted,
        cluster_labels,
        tuple(terms),
        tuple(table["arm"].value(int(np.argmax(arm == side))) for side in range(arm.max() + 1)),
        uses(table),
        tuple(remarks),
        findings.notices,
        closed,
        seen,
    )


def _query_doubts(reading: RowsRead, clusters: Groups | None, nested: bool, may_nest: bool) -> None:
    """What a row is comes first, since people who repeat would pass for clusters."""
    table, cluster, person = reading.table, reading.cluster, reading.person
    if not check_unread_ids(reading):
        query_unread(reading)
        if "start" in table and person is None:
            query_chains(reading)
    table.findings.raise_queries()
    if nested and hints(table["stratum"].name, "period", "calendar"):
        cluster = table["cluster"].index  # a cluster is the same one in every period
    elif cluster is not None:  # those who have none are each their own
        own = np.arange(cluster.size) if person is None else person
        cluster = np.where(cluster < 0, -1 - own, cluster)
    if not query_allocation(replace(reading, cluster=cluster)) and clusters:
        check_clusters(reading, clusters, may_nest)


def _decimal_mark(decimal: str | None) -> str | None:
    if decimal is not None and decimal.lower() not in _DECIMAL_MARKS:
        raise InputError(f"--decimal is {decimal!r}. Give . (or point), or , (or comma).")
    return None if decimal is None else _DECIMAL_MARKS[decimal.lower()]


def _read_counts(table: DataTable) -> Floats:
    if "count" not in table:
        return np.ones(table.rows.size)
    count = read_numbers(table["count"])
    cause = "is not a whole number of people, 0 or more. Sampling weights cannot be fitted."
    table["count"].query_rows((count < 0) | (count % 1 > 0), cause)
    PARTICIPANTS.check(table["count"].place, float(np.nansum(count)))
    return count


def _read_events(column: DataColumn, at_risk: Floats) -> Floats:
    """A count of events in each row's time at risk, in place of a status."""
    events = read_numbers(column)
    cause = "is not a whole number of events, 0 or more. Give the count, and not a rate."
    column.query_rows((events < 0) | (events % 1 > 0), cause)
    cause = "counts events in a row with no time at risk. Correct the time."
    column.query_rows((events > 0) & (at_risk == 0), cause)
    return events


def _read_covariates(table: DataTable, complete_cases: bool) -> tuple[dict[str, Floats], Mask]:
    """The model's terms, and the rows for which they are given."""
    columns = [column for role, column in table.columns.items() if role.startswith(COVARIATE)]
    complete = np.ones(table.rows.size, dtype=np.bool_)
    for column in columns if complete_cases else ():
        complete &= ~column.blank()
    return read_covariates(c.select(complete) for c in columns if complete.any()), complete
