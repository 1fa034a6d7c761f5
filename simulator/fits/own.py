"""A user's own analysis, given as a function, as a method like any other."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from math import isnan, log, nan
from typing import TYPE_CHECKING, Any

from ...analytic.trial import normal_deviate
from .catalogue import LOG_RANK, Method
from .follow_up import Fit, FollowUp, Status
from .frames import Labels, as_frame

if TYPE_CHECKING:
    import pandas as pd

Analysis = Callable[["pd.DataFrame"], Mapping[str, Any]]

Failures = dict[str, dict[str, str]]
_TRACEBACKS: ContextVar[Failures | None] = ContextVar("tracebacks", default=None)


def own_method(
    name: str, function: Analysis, digest: str, labels: Labels, margin: float | None
) -> Method:
    return Method(
        name,
        name,
        "Whatever the user's function estimates.",
        _Fitter(name, function, labels, margin),
        ("coef", "se", "z", "p"),
        digest=digest,
    )


@contextmanager
def tracebacks() -> Iterator[Failures]:
    """The first `error` and `traceback` of each function that fails here, by its name."""
    found: Failures = {}
    token = _TRACEBACKS.set(found)
    try:
        yield found
    finally:
        _TRACEBACKS.reset(token)


@dataclass(frozen=True)
class _Fitter:
    name: str
    function: Analysis
    labels: Labels
    margin: float | None

    def __call__(self, data: FollowUp) -> Fit:
        try:
            p, coef, se = self._checked(self.function(as_frame(data, self.labels)))
        except Exception as error:
            if (found := _TRACEBACKS.get()) is not None:
                ours = error.__traceback__
                lines = traceback.format_exception(type(error), error, ours and ours.tb_next)
                first = {"error": f"{type(error).__name__}: {error}", "traceback": "".join(lines)}
                found.setdefault(self.name, first)
            return Fit(Status.EXCEPTION)
        if isnan(p):
            return Fit(Status.NO_INFORMATION)
        sign = coef - log(self.margin or 1)
        if isnan(coef):  # a bare p has no direction, so it takes that of the log-rank test
            from .methods import fit_methods  # which loads numba

            sign = fit_methods(data, [LOG_RANK])[LOG_RANK.name].z
        return Fit(Status.OK, coef, se, float(normal_deviate(p, sign)), p)

    def _checked(self, answer: Mapping[str, Any]) -> tuple[float, float, float]:
        if not (hasattr(answer, "keys") and "p" in answer):
            raise TypeError(f"{self.name} returned {answer!r:.60}. Return {{'p': p_value}}.")
        given = (answer.get(key) for key in ("p", "coef", "se"))
        p, coef, se = (nan if value is None else float(value) for value in given)
        if p < 0 or p > 1:
            raise ValueError(f"{self.name} returned p = {p:g}. Give a two-sided p, from 0 to 1.")
        if self.margin and (isnan(coef) or not se > 0):
            raise ValueError(f"{self.name} must return coef and se, to be tested against a margin.")
        return p, coef, se
