"""The studies' sentences name keys and options. The page has labels and controls in their place."""

from collections.abc import Mapping

from ..output.findings import Paragraph
from ..phrases import Name, Phrase, TerminalOnly
from .fields import FIELD_OF_KEY, GROUPS, key_in_words

SOLVES = {
    "clusters": "the number of clusters",
    "participants": "the number of people",
    "duration": "the trial's length",
    "hazard_ratio": "the effect to detect",
}
_WORDS = {
    "`ascertain validate`": "The Simulate tab",
    "`ascertain interval`": "the full report, under Simulate,",
    "[participants]": "The trial",
    "event": "“The event is”",
    **{f"[{group.switch}]": f"“{group.title}”" for group in GROUPS if group.switch},
    "--low": "“From”",
    "--high": "“To”",
    "--reps": "“Trials”",
    "--seed": "“Seed”",
    "--power": "“Target power”",
    **{f"--solve {key}": f"changing {words}" for key, words in SOLVES.items()},
    **{key: f"“{each.label}”" for key, each in FIELD_OF_KEY.items()},
}


def in_page_words(text: str, renamed: Mapping[str, str] = {}) -> str:
    """`renamed` holds the keys that the form knows by other names."""
    match text:
        case Name():
            return _WORDS.get(renamed.get(text, text)) or key_in_words(text)
        case TerminalOnly():
            return ""
        case Phrase():
            return "".join(in_page_words(part, renamed) for part in text.parts)
        case Paragraph():
            return Paragraph.of(in_page_words(passage, renamed) for passage in text.passages)
    return text
