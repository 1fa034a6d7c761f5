"""A scenario: read, changed as asked, checked in full and resolved."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ....analytic.estimates import Estimates, build_trial
from ....analytic.trial import Design, Trial
from ....simulator.fits.catalogue import METHODS, Method
from ...defaults import BUILT_IN
from ...errors import InputError, refuse, suggest
from ..arguments import path
from ..settings_file import SettingsFile, plain_settings, to_toml
from ..times import quoted
from .arms import read_settings, with_arms
from .checks import ARMS, people_problems, problems_in
from .evidence_checks import evidence_lost, evidence_problems
from .feasibility import bias_problems, check_event_load, check_size, count_problems
from .incidence import TABLES
from .overrides import apply_overrides
from .resolve_design import resolve_design
from .resolve_estimates import (
    BiasEstimates,
    resolve_bias,
    resolve_estimates,
    with_variance_inflation,
)
from .scale import calibrated, estimand_of, scale_notices, with_cluster_cv
from .schedule_checks import missing_problems, schedule_problems
from .schema import FORMAT, Settings

FILES = Path(__file__).parent
_OF_THE_BIAS = {"variance_inflation", "bias", "types"}


@dataclass(frozen=True, eq=False)
class Scenario:
    """A checked scenario. Make one with `load_scenario`.

    `history` holds the notices on how it was read and changed. `dropped_evidence` names the
    evidence lost to overrides, for the studies that read evidence.
    """

    source: str
    history: tuple[str, ...]
    settings: Settings = field(repr=False)
    design: Design = field(repr=False)
    estimates: Estimates = field(repr=False)
    bias: BiasEstimates | None = field(repr=False)
    dropped_evidence: tuple[str, ...] = field(default=(), repr=False)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def notices(self) -> tuple[str, ...]:
        return (*self.history, *_own_notices(self.settings))

    def to_trial(self) -> Trial:
        return build_trial(self.design, self.estimates)

    def decided_by(self, test: Method) -> "Scenario":
        """With H and any margin on this test's scale, where that is not the scenario's own."""
        scaled = self.settings.is_marginal or self.design.hypothesis.margin
        if not scaled or estimand_of(self.design, test) == self.estimates.calibration.estimand:
            return self
        named = test.name if test.name in METHODS else None  # a user's function has no scale
        return load_scenario(self, {"analysis.method": named})

    def require_bias(self, study: str) -> None:
        if self.design.bias is None:
            raise InputError(
                f"{self.source} is an ordinary trial, but `{study}` is about ascertainment bias. "
                "Add [bias] with B, P and rho, as in --set bias.B=1.1 --set bias.P=0.4 --set "
                "bias.rho=0.3. `ascertain new FILE` writes a file that explains them."
            )

    def check_month(self, month: float) -> None:
        if not 0 < month <= self.design.duration:
            raise InputError(
                f"--month is {quoted(month)}, but must be above 0 and at most trial.duration, "
                f"{quoted(self.design.duration)}. It counts from the start of enrollment."
            ).at(argument="month")

    def to_toml(self) -> str:
        """The scenario as a file, with overrides applied and the defaults in use written out."""
        settings = self.settings
        kept = {"format", "name", *settings.model_dump(exclude_defaults=True)}
        if not settings.participants.model_fields_set:
            kept.discard("participants")
        kept = kept | _OF_THE_BIAS if settings.has_bias else kept - _OF_THE_BIAS
        written = settings.model_dump(include=kept, exclude_none=True, exclude=_unused(settings))
        return to_toml(written)


ScenarioLike = Scenario | str | Path | SettingsFile | Mapping[str, Any]


def load_scenario(
    source: ScenarioLike = "stride", overrides: Mapping[str, object] | None = None
) -> Scenario:
    """Read a built-in's name, a file, a mapping of settings or a scenario, and apply overrides.

    Overrides have dotted keys, as in {"bias.B": 1.2}. A value of None removes its key.
    """
    if isinstance(source, Scenario) and not overrides:
        return source
    label, original, of_source = _read(source)
    if isinstance(version := original.get("format"), int) and version != FORMAT:
        raise InputError(
            f"format is {version}, but this version reads format {FORMAT}. "
            "Upgrade Ascertain if the file comes from a later version."
        ).at(source=label, key="format")
    given, notices = apply_overrides(original, overrides or {})
    try:
        settings, of_arms = read_settings(given)
        resolved = _resolved(settings)
    except InputError as error:
        raise error.at(source=label) from None
    earlier = source.dropped_evidence if isinstance(source, Scenario) else ()
    dropped = (*earlier, *evidence_lost(original, given))
    history = tuple(dict.fromkeys([*of_source, *notices, *of_arms]))
    return Scenario(label, history, settings, *resolved, dropped)


def _resolved(settings: Settings) -> tuple[Design, Estimates, BiasEstimates | None]:
    """Each stage's checks rely on those before it."""
    refuse(missing_problems(settings))
    refuse(people_problems(settings))
    check_size(settings)
    refuse([*problems_in(settings), *schedule_problems(settings)])
    bias = resolve_bias(settings) if settings.has_bias else None
    refuse(count_problems(bias) if bias else ())
    design, estimates = resolve_design(settings), resolve_estimates(settings, bias)
    estimates = with_cluster_cv(settings, design, estimates)
    refuse(bias_problems(settings, design, estimates))
    check_event_load(build_trial(design, estimates), settings.incidence("event").key)
    if settings.is_marginal or settings.trial.margin or getattr(settings.clusters, "icc", None):
        estimates = calibrated(settings, design, estimates)
        check_event_load(build_trial(design, estimates), settings.incidence("event").key)
    refuse(evidence_problems(settings, float(estimates.frailty_variance)))
    estimates = with_variance_inflation(settings, design, estimates)
    if settings.arms:
        design, estimates = with_arms(settings, design, estimates)
    return design, estimates, bias


def _read(source: ScenarioLike) -> tuple[str, Mapping[str, Any], list[str]]:
    """Its label, its settings, and its notices so far."""
    if isinstance(source, Scenario):
        return source.source, source.settings.as_given(), [*source.history]
    if isinstance(source, Mapping):
        return "scenario", plain_settings(source, "The scenario"), []
    if isinstance(source, str) and source.lower() in BUILT_IN:
        return source.lower(), SettingsFile.at(FILES / f"{source.lower()}.toml").read(), []
    file = source if isinstance(source, SettingsFile) else _open(source)
    # Version 0.1.0 marked a closed file only by a comment.
    closed = {"closed": True} if b"# CLOSED:" in file.content[:12] else {}
    return file.name, {"name": Path(file.name).stem} | closed | file.read(), file.notices


def _open(source: str | Path) -> SettingsFile:
    if not (file := path("The scenario", source)).exists():
        raise InputError(
            f"{source} is neither a file nor a built-in scenario. {suggest(str(source), BUILT_IN)} "
            "`ascertain new FILE` writes a file to start from."
        )
    return SettingsFile.at(file)


def _unused(settings: Settings) -> dict[str, set[str]]:
    """The defaults that another key stands in for."""
    unused = {
        table: {key for key in ("death", "withdrawal") if settings.incidence(key).table != table}
        for table in TABLES
    }
    unused["participants"] = {*ARMS} - settings.participants.model_fields_set
    unused["trial"] = {"duration", "enrollment", "hazard_ratio"} - settings.trial.model_fields_set
    unused["clusters"] = {*ARMS} if settings.schedule else {"decay"}
    if settings.arms:
        unused["clusters"].add("intervention")
    if any(getattr(settings.clusters, key, None) is not None for key in ("icc", "k")):
        unused["clusters"].add("frailty_variance")
    return unused


def _own_notices(settings: Settings) -> list[str]:
    """Those that follow from the settings alone."""
    return scale_notices(settings) + [
        f"The {arm} clusters' sizes add up to {sum(sizes)}, and were scaled to the arm's {total}."
        for arm in ARMS
        if settings.schedule is None
        and isinstance(sizes := getattr(settings.clusters, arm, None), list)
        and sum(sizes) != (total := getattr(settings.participants, arm))
    ]
