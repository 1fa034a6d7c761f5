"""What a trial counts as an outcome."""

from dataclasses import dataclass
from typing import Literal

# What an analysis reads: each person's first event; every event; their count; or all reports,
# weighted to undo the bias.
View = Literal["first_events", "every_event", "counts", "reweighted"]


@dataclass(frozen=True, slots=True)
class Outcome:
    """Events reported in these `categories`, which must be confirmed if `adjudicated`.

    `label` is the user's own wording, if they gave any.
    """

    name: str
    categories: tuple[int, ...]
    adjudicated: bool = True
    label: str = ""

    @property
    def title(self) -> str:
        """For a table or a legend."""
        return self.label or self.name

    @property
    def phrase(self) -> str:
        """For a sentence."""
        if self.label:
            return f"“{self.label}”"
        return f"the {self.name} {'definition' if self.name in DEFINITIONS else 'outcome'}"


# The pair that the paper's own question is about.
PROTOCOL, REVISED = Outcome("protocol", (1, 2)), Outcome("revised", (1,))
DEFINITIONS = PROTOCOL.name, REVISED.name
PRIMARY = Outcome("primary", (1,))  # of an ordinary trial
