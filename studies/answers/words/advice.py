"""The preferred outcome and its power, in sentences that can be read alone."""

from math import isnan, nan

from ....analytic.trial import DEFINITIONS
from ...inputs.scenario import Scenario
from ...inputs.scenario.contrasts import ANY
from ...output.findings import Technical
from ...output.numbers import interval, percent, rate_in_words
from ...phrases import Name
from ..arms.outlook import ArmsOutlook
from ..arms.planned import powers_in_words
from ..comparison.outlook import Outlook
from ..rules.deciding_test import TOLERATED, why_no_valid_test
from ..rules.preference import ENOUGH_POWER, TOLERATED_IN_ALL
from .assumptions import misleading_V
from .description import departures_in_words
from .protocol import Claim, protocol_paragraph
from .wording import (
    INPUTS_KNOWN,
    SOURCES,
    aim_in_words,
    better_than_margin,
    capitalised,
    listed,
    minor_events_caution,
    null_in_words,
    paragraph,
    power_named,
    side_in_words,
    stated,
)

UNDERPOWERED = "The trial is underpowered"
LEAST = f"{percent(ENOUGH_POWER, 0)} is the least power that is usually accepted"


def advice(outlook: Outlook) -> str:
    """For inputs that are taken as known. The caller says that they are."""
    if reason := why_no_valid_test(outlook.design, outlook.test):
        return reason
    if isinstance(outlook, ArmsOutlook):
        return _by_contrast(outlook)
    outcomes, choice = outlook.design.outcomes, outlook.preference.choice
    others = (_rival(outlook, outcome, choice) for outcome in outcomes if outcome != choice)
    if choice is None:
        lead = "No outcome is sound" if len(outcomes) > 1 else "The outcome is not sound"
        return paragraph(f"{lead}, so do not run the trial as it stands.", *others)
    lead, power = "", power_in_words(outlook, choice)
    if len(outcomes) > 1:
        lead = f"Prefer {outcomes[choice].phrase}."
        if _is_underpowered(outlook, choice):  # or the first sentence would commend the trial
            lead = paragraph(f"{UNDERPOWERED}, even under its best sound outcome: {LEAST}.", lead)
            power = _power_alone(outlook, choice, "Its")
    return paragraph(lead, power, minor_events_caution(outlook.design, choice), *others)


def _by_contrast(outlook: ArmsOutlook) -> str:
    model, real = outlook.best_model, outlook.with_effect
    if not real:
        return "No comparison has a true effect to find."
    if isnan(outlook.power(outlook.lead, model).value):
        return f"No formula gives the power of {outlook.test.phrase} here. Simulate the trial."
    short = [name for name in real if round(outlook.power(name, model).value, 3) < ENOUGH_POWER]
    verdict = f"{UNDERPOWERED} for {listed(short)}: {LEAST}." if short else ""
    return paragraph(powers_in_words(outlook, outlook.source(model)), verdict)


def for_a_protocol(outlook: Outlook, seed: int | None = None, chosen: str = "") -> str | None:
    """None unless a sound outcome has a power for a planned effect, allowing for any looks."""
    outcome, name, model = outlook.preference.choice, outlook.lead, outlook.best_model
    if not (outcome and model and outlook.trial.has_effect):
        return None
    ignores_looks = outlook.scenario.settings.looks and not outlook.monitored
    power = outlook.power(name, model)
    if ignores_looks or isnan(power.value) or why_no_valid_test(outlook.design, outlook.test):
        return None
    _, null = outlook.rates[ANY if isinstance(outlook, ArmsOutlook) else name, model]
    return protocol_paragraph(outlook, Claim(name, model, power, null.power), seed, chosen)


def advice_on_known_inputs(outlook: Outlook) -> str:
    scenario, choice = outlook.scenario, outlook.preference.choice
    departures = departures_in_words(scenario, outlook.test)
    return paragraph(advice(outlook), departures, inputs_known(scenario, choice))


def inputs_known(scenario: Scenario, choice: str | None) -> str:
    """An outcome that the bias can reach is sound only as far as B is known."""
    B, outcome = scenario.bias and scenario.bias.B, scenario.design.outcomes.get(choice or "")
    if not (outcome and B and B.variance > 0 and len({2, 3} & set(outcome.categories)) == 1):
        return INPUTS_KNOWN
    low, high = map(float, B.interval())
    return paragraph(
        INPUTS_KNOWN,
        Technical(
            f"But B is an estimate (95% interval {interval(max(low, 0), high, 2)}), and bias can "
            f"reach {outcome.phrase}: rely on it only if ",
            Name("`ascertain interval`"),
            " advises it too.",
        ),
    )


def power_in_words(outlook: Outlook, outcome: str, *, named: bool = False) -> str:
    """The outcome must be `named` unless the sentence before was about it."""
    hypothesis, model = outlook.design.hypothesis, outlook.best_model
    several = len(outlook.design.outcomes) > 1
    its = "Its" if several else "The trial's"
    power = outlook.power(outcome, model)
    if model is None or isnan(power.value):
        ranked = (
            ", so the outcomes are ranked in large samples, with any unknown design effect at 1"
        )
        return (
            f"No formula gives the power of {outlook.test.phrase} in this design"
            f"{ranked if several else ''}. Simulate the trial to find it."
        )
    aim = side_in_words(hypothesis, hypothesis.direction)
    if hypothesis.margin and not has_aim(outlook):
        return (
            f"The true hazard ratio is not {better_than_margin(hypothesis)} of "
            f"{hypothesis.margin:g}, so there is no {aim} to show. The trial claims it with a "
            f"chance of {rate_in_words(*power[:2])} {outlook.source(model)}, where "
            f"{percent(hypothesis.level)} is allowed."
        )
    if not (outlook.trial.has_effect or hypothesis.margin):
        rate = rate_in_words(*outlook.rates[outcome, model][1].power[:2])
        most = ", and it is the sound outcome with the most information" if several else ""
        false = f"It rejects {rate} of trials {outlook.source(model)}."
        return f"There is no true effect to find{most}. {false}"
    if named and several:
        its = f"Under {outlook.design.outcomes[outcome].phrase}, the"
    sentence = _power_alone(outlook, outcome, its)
    if round(power.value, 3) < ENOUGH_POWER:
        verdict = UNDERPOWERED if _is_underpowered(outlook, outcome) else "That is borderline"
        return paragraph(sentence, f"{verdict}: {LEAST}.")
    return sentence


def _power_alone(outlook: Outlook, outcome: str, whose: str) -> str:
    model, hypothesis = outlook.best_model, outlook.design.hypothesis
    power = rate_in_words(*outlook.power(outcome, model)[:2])
    looks = ", with no interim looks" if outlook.scenario.settings.looks else ""
    return (
        f"{whose} {power_named(hypothesis)} is {power} {outlook.source(model)}"
        f"{', allowing for the interim looks' if outlook.monitored else looks}."
    )


def _is_underpowered(outlook: Outlook, outcome: str) -> bool:
    """For an effect that is there to find, and by more than a simulation's own error."""
    power = outlook.power(outcome, outlook.best_model)
    near = ENOUGH_POWER - power.value < 2 * power.mcse
    return has_aim(outlook) and round(power.value, 3) < ENOUGH_POWER and not near


def has_aim(outlook: Outlook) -> bool:
    """Whether there is an effect to find, or the true ratio is on the better side of a margin."""
    hypothesis = outlook.design.hypothesis
    gain = hypothesis.direction * hypothesis.distance(outlook.scenario.estimates.hazard_ratio)
    return bool(gain > 0) if hypothesis.margin else outlook.trial.has_effect


def paper_choice(outlook: Outlook) -> str:
    """The paper compares power alone, so it can differ wherever an outcome is unsound."""
    comparable = outlook.design.has_paper_pair and outlook.trial.has_effect
    comparable = comparable and all(map(outlook.counts_events, DEFINITIONS))
    if not comparable or misleading_V(outlook.scenario):
        return ""
    powers = {name: outlook.power(name, "paper").value for name in DEFINITIONS}
    if all(outlook.preference.sound.values()) or len(set(map(percent, powers.values()))) == 1:
        return ""
    worse, better = sorted(powers, key=powers.__getitem__)
    return stated(
        "The paper accepts a bias toward the null, and compares power alone. By its formulas that "
        "favours {choice}: {more} against {less}.",
        choice=outlook.design.outcomes[better].phrase,
        more=percent(powers[better]),
        less=percent(powers[worse]),
    )


def _rival(outlook: Outlook, outcome: str, choice: str | None) -> str:
    name, model = capitalised(outlook.design.outcomes[outcome].phrase), outlook.best_model
    if not outlook.counts_events(outcome):
        return f"{name} counts no events."
    power = outlook.power(outcome, model)
    has_power = not isnan(power.value) and outlook.trial.has_effect
    shown, best = rate_in_words(*power[:2]), choice and outlook.power(choice, model).value
    if outlook.preference.sound[outcome]:
        if has_power and percent(power.value) == percent(best or 0):
            return f"{name} ties with it, and is sound too."
        return f"{name} is sound too{f', and has {shown}' if has_power else ''}."
    cost = f"is unsound: {false_findings(outlook, outcome)}."
    if outlook.is_reversed(outcome):
        return f"{name} {cost} The bias also reverses the effect that it shows."
    if not has_power:
        return f"{name} {cost}"
    more = "more power, " if best and power.value > best else "a power of "
    return f"{name} has {more}{shown}, but {cost}"


def false_findings(outlook: Outlook, outcome: str) -> str:
    """Why an outcome is unsound, by the deciding test's own rates if they show it."""
    hypothesis, model = outlook.design.hypothesis, outlook.best_model
    limit = hypothesis.chances(outlook.forecasts["large_sample"][outcome].null.ranking_z)
    planned = float(limit.planned(hypothesis))
    candidates = [(float(limit.either), planned, nan, nan, f" {SOURCES['large_sample']}")]
    if model:
        null = outlook.rates[outcome, model][1]
        own = null.planned(hypothesis)
        candidates.insert(0, (null.power.value, own.value, null.power.mcse, own.mcse, ""))
    lead = f"{null_in_words(hypothesis)}, the bias makes it"
    for in_all, planned, mcse, planned_mcse, source in candidates:
        if in_all > TOLERATED_IN_ALL * hypothesis.level and not hypothesis.margin:
            verb, rate, allowed = "reject", rate_in_words(in_all, mcse), hypothesis.level
        elif planned > TOLERATED * hypothesis.tail:
            aim = aim_in_words(hypothesis)
            verb, rate, allowed = f"{aim} in", rate_in_words(planned, planned_mcse), hypothesis.tail
        else:
            continue
        return f"{lead} {verb} {rate} of trials{source}, where {percent(allowed)} is allowed"
    return f"{null_in_words(hypothesis)}, its rate of false findings has no value"
