"""What the form holds, to and from a scenario. Nothing that is typed is ever taken for a path."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any

from pydantic import BaseModel

from ..errors import InputError, about
from ..inputs import limits
from ..inputs.scenario import Scenario, load_scenario
from ..inputs.scenario.arms import arms_of
from ..inputs.scenario.checks import ARMS, cluster_counts
from ..inputs.scenario.evidence_checks import value_at
from ..inputs.scenario.incidence import TABLES
from ..inputs.scenario.overrides import put
from ..inputs.settings_file import SettingsFile, parse_written, to_toml
from ..output.closed import is_closed_scenario
from ..output.numbers import number
from .controls import Values, controls_for, fields_in_use, is_on, key_of, typed, value_of
from .fields import ARM_ROWS, FIELD_OF_KEY, GROUPS, Group
from .language import in_page_words

NAME, TEXT, ON = "name", "text", "on"

_DEATH, _SIZE, _SCALE = "risk_12_months.death", "clusters.size", "trial.scale"
_CONTROL = "clusters.control"
_TEXT_IN_WORDS = "The text"
_PRIORS = [f"evidence.{key}" for key in ("hazard_ratio", "icc", "frailty_variance", "B", "event")]
_NEVER_EMPTY = ("trial.margin", "clusters.icc_months", *(f"participants.{arm}" for arm in ARMS))


class Draft(BaseModel, frozen=True):
    """Each control's text, now and at the `start`. `TEXT` holds the keys that have no field.

    What has changed is applied as --set would apply it, so that no other input is left stale.
    """

    values: Values
    start: Values
    closed: bool = False  # it has no control, so that no edit loses the banner


def draft_of(scenario: Scenario) -> Draft:
    rest = _as_the_form_asks(scenario)
    whole, values = deepcopy(rest), {NAME: scenario.name}
    for group in GROUPS:
        if group.switch:
            values[group.switch] = ON * any(_has(whole, key) for key in group.keys)
        for each in group.fields:
            given = {key: put(rest, key.split("."), None) for key in each.units}
            key = max(
                given,
                key=lambda k: (bool(given[k]), given[k] is not None, k.split(".")[0] in whole),
            )
            values |= controls_for(each, key, given[key])
    in_use = [*fields_in_use(values)]
    for each in (each for each in FIELD_OF_KEY.values() if each not in in_use):
        values[each.name] = values[each.name] or each.suggested
    for arm in ARMS:  # ready for when the clusters or their size go
        total = getattr(scenario.settings.participants, "control" if values["arms"] else arm)
        values[f"participants.{arm}"] = typed(total)
    left = (key for key in rest if key not in ("format", NAME, "closed", "arms"))
    values[TEXT] = to_toml({key: rest[key] for key in left if rest[key] != {}})
    return Draft(values=values, start=values, closed=is_closed_scenario(scenario.to_toml()))


def _as_the_form_asks(scenario: Scenario) -> dict[str, Any]:
    """The same trial, with nothing left to a default that another field could change."""
    settings = scenario.settings
    given = settings.as_given()
    given["trial"]["scale"] = "marginal" if settings.is_marginal else "conditional"
    if settings.arms:
        given["trial"].pop("hazard_ratio", None)
        own, arms = given["arms"], arms_of(settings)
        given["arms"] = {
            str(row): own[name] | {"name": name, "hazard_ratio": arms[name].ratio}
            for row, name in enumerate(own, 1)
        }
    if not (clusters := settings.clusters):
        return given
    if clusters.icc is not None and not clusters.icc_months:
        given["clusters"]["icc_months"] = given["risk"]["at"]
    people = {arm: getattr(settings.participants, arm) for arm in ARMS}
    if clusters.control == "none":
        given["clusters"].pop("size", None)
        given["participants"] = given.get("participants", {}) | people
    elif not (settings.arms or settings.schedule or clusters.size):
        size = round(people["control"] / cluster_counts(clusters)[0], 2)
        sized = clusters.model_copy(update={"size": size})
        if all(sized.people_in(arm) == people[arm] for arm in ARMS):
            given["clusters"]["size"] = size
            given["participants"] = {
                k: v for k, v in given["participants"].items() if k not in ARMS
            }
    return given


def draft_of_file(name: str, content: bytes) -> Draft:
    """A file that the browser sent, read as any scenario file is."""
    return draft_of(load_scenario(SettingsFile(name, content)))


def scenario_of(draft: Draft) -> Scenario:
    values, settings = draft.values, _text_settings(draft.values)
    written, written_before = dict(leaves(settings)), dict(leaves(_text_settings(draft.start)))
    if twice := [k for k in written if k in FIELD_OF_KEY or k.split(".")[0] in (NAME, "arms")]:
        raise InputError(
            *(f"{_TEXT_IN_WORDS} has {key}, which has its own field. Move it." for key in twice)
        )
    now, before = _field_settings(values), _field_settings(draft.start)
    _require_what_is_shown(values, now)
    if _CONTROL not in now:
        before.pop(_CONTROL, None)  # as an override, none would be the word
    overrides = dict.fromkeys(key for key in before if key not in now)
    overrides |= {key: value for key, value in now.items() if repr(before.get(key)) != repr(value)}
    overrides |= {key: value for key, value in written.items() if written_before.get(key) != value}
    for key, value in before.items():
        section, name = key.split(".")
        if isinstance(table := settings.setdefault(section, {}), dict):
            table[name] = value
    for group in GROUPS:
        if not is_on(group, values):
            overrides = {k: v for k, v in overrides.items() if not _is_within(k, group)}
            overrides |= dict.fromkeys(k for k in _keys_of(group) if _has(settings, k))
        else:
            is_new = not is_on(group, draft.start)
            settings = {k: v for k, v in group.adds.items() if is_new or not v} | settings
    used = {key.split(".")[0] for key in (*now, *written)}
    overrides |= {table: None for table in TABLES if table in settings and table not in used}
    if values.get("arms"):
        settings["arms"] = _arms(values)
    settings[NAME] = values.get(NAME, "").strip() or "Scenario"
    overrides |= {"closed": True} if draft.closed else {}
    scenario = load_scenario(settings, overrides)
    # --set drops a prior with a change of its input. One that is in sight stays, if it still fits.
    for key in (key for key in _PRIORS if key in written and key in _lost(written, scenario)):
        with suppress(InputError):
            scenario = load_scenario(settings, overrides | {key: written[key]})
            overrides[key] = written[key]
    return scenario


def changed_values(scenario: Scenario, found: Scenario) -> Values:
    """The controls to change, so that the form of one trial becomes that of the other."""
    before, after = (
        draft_of(load_scenario(parse_written(each.to_toml(), each.name))).values
        for each in (scenario, found)
    )
    changed = {name: text for name, text in after.items() if text != before[name] and name != NAME}
    units = (FIELD_OF_KEY[name].unit_name for name in changed if name in FIELD_OF_KEY)
    return changed | {unit: after[unit] for unit in units if unit in after}


def form_notices(draft: Draft, scenario: Scenario) -> Iterator[str]:
    """Of whatever the form shows but the scenario lacks, or holds without showing."""
    values, settings = draft.values, _text_settings(draft.values)
    off = [group for group in GROUPS if not is_on(group, values)]
    for group in off:
        if keys := [key for key in _keys_of(group) if _has(settings, key)]:
            yield f"“{group.title}” is off, so these further keys are not used: {', '.join(keys)}."
    lost = _lost(dict(leaves(settings)), scenario)
    if keys := [key for key in lost if not any(_is_within(key, group) for group in off)]:
        yield (
            "These further keys describe the trial before your changes, so the answers and the "
            f"downloads leave them out: {', '.join(keys)}."
        )
    clusters, counts = scenario.design.clusters, [f"clusters.{arm}" for arm in ARMS]
    recounted = any(values.get(key) != draft.start.get(key) for key in counts)
    if recounted and clusters.clustered and not values.get(_SIZE, "").strip():
        yield (
            f"The arms' totals are held, so the clusters now have {number(mean_size(scenario), 1)} "
            "people on average. Give a cluster size to hold that instead."
        )


def mean_size(scenario: Scenario) -> float:
    clusters, given = scenario.design.clusters, scenario.settings.clusters
    singles = given is not None and given.control == "none"
    return float((clusters.sizes[clusters.arm > 0] if singles else clusters.sizes).mean())


def marks(error: InputError, values: Values) -> dict[str, list[str]]:
    """The problems by control: the field of the key at fault, or else the text."""
    rows = {f"arms.{values.get(f'arms.{row}.name', '').strip()}": row for row in ARM_ROWS}
    found: dict[str, list[str]] = {}
    for problem in error.faults:
        arm, _, name = problem.key.rpartition(".")
        key = f"arms.{rows[arm]}.{name}" if arm in rows else problem.key
        if key in rows or key == "arms":
            key = f"arms.{rows.get(key, 1)}.name"
        place = FIELD_OF_KEY[key].name if key in FIELD_OF_KEY else TEXT
        found.setdefault(place, []).append(in_page_words(problem.text, {problem.key: key}))
    return found


def leaves(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value that a dotted key can name."""
    for name, value in settings.items():
        if "." in name or name == "*":
            continue
        if isinstance(value, Mapping):
            yield from leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _lost(written: Mapping[str, Any], scenario: Scenario) -> list[str]:
    kept = dict(leaves(scenario.settings.as_given()))
    return [key for key in written if key not in kept and written[key] != []]


def _text_settings(values: Values) -> dict[str, Any]:
    text = values.get(TEXT, "")
    limits.SETTINGS_FILE_BYTES.check(_TEXT_IN_WORDS, len(text))
    settings = parse_written(text, _TEXT_IN_WORDS)
    outcomes = settings.get("outcomes")
    if values.get("bias") and isinstance(outcomes, dict) and "primary" in outcomes:
        outcomes.setdefault("protocol", outcomes.pop("primary"))  # it keeps its label
    return settings


def _field_settings(values: Values) -> dict[str, Any]:
    """All but the arms', whose keys depend on their names."""
    fields = (each for each in fields_in_use(values) if not each.name.startswith("arms."))
    given = {key_of(each, values): value_of(each, values) for each in fields}
    settings = {key: value for key, value in given.items() if value is not None}
    if _CONTROL in given and values.get(_CONTROL, "").strip().lower() == "none":
        settings[_CONTROL] = "none"
    if values.get("bias") and settings.keys().isdisjoint(FIELD_OF_KEY[_DEATH].units):
        settings[_DEATH] = 0  # as the empty field shows
    observed = "clusters.icc" in settings or "clusters.k" in settings
    if settings.get(_SCALE) == ("marginal" if observed else "conditional"):
        del settings[_SCALE]  # the default
    return settings


def _require_what_is_shown(values: Values, settings: Mapping[str, Any]) -> None:
    """Left empty, these would be taken from elsewhere, or would switch their group off unseen."""
    for each in fields_in_use(values):
        if each.name in _NEVER_EMPTY and each.name not in settings:
            raise InputError(about(each.name, "is missing. Fill it in."))


def _arms(values: Values) -> dict[str, dict[str, object]]:
    given = {each.name: value_of(each, values) for each in fields_in_use(values)}
    arms: dict[str, dict[str, object]] = {}
    for row in ARM_ROWS:
        own = {k.rpartition(".")[2]: v for k, v in given.items() if k.startswith(f"arms.{row}.")}
        if name := str(own.pop(NAME, None) or ""):
            if name in arms:
                raise InputError("Two arms have this name. Change one.").at(key=f"arms.{row}.name")
            arms[name] = {key: value for key, value in own.items() if value is not None}
    if len(arms) < 2:
        text = "Name two arms beside the control, or switch “Several arms” off."
        raise InputError(text).at(key=f"arms.{2 if given['arms.1.name'] else 1}.name")
    return arms


def _keys_of(group: Group) -> tuple[str, ...]:
    return (*group.keys, *group.dependents)


def _is_within(key: str, group: Group) -> bool:
    return any(f"{key}.".startswith(f"{own}.") for own in _keys_of(group))


def _has(settings: Mapping[str, Any], key: str) -> bool:
    return value_at(settings, *key.split(".")) is not None
