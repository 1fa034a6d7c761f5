"""The data behind a scenario's estimated inputs. docs/monitoring.md says how each is used."""

from pydantic import Field

from ..settings_file import Section
from .values import Bounds, Count, EventBounds, Span


class InflationBounds(Section):
    protocol: Bounds | None = None
    revised: Bounds | None = None


class Evidence(Section):
    month: Span | None = Field(None, description="Give the month of the snapshot.")
    first_events: Count | None = Field(None, description="Count the control arm's first events.")
    first_events_revised: Count | None = Field(
        None, description="Count the control arm's first events of category 1."
    )
    deaths: Count | None = Field(None, description="Count the deaths in both arms.")
    withdrawals: Count | None = Field(None, description="Count the withdrawals in both arms.")
    event: EventBounds | None = Field(None, description="Give a 95% range, as the event is given.")
    B: Bounds | None = Field(None, description="Give B's 95% interval, as in [0.65, 1.18].")
    variance_inflation: InflationBounds | None = None
    frailty_variance: Bounds | None = None
    icc: Bounds | None = Field(None, description="Give a 95% range of the ICC, as in [0.01, 0.05].")
    hazard_ratio: Bounds | None = Field(None, description="For a prior, write, say, [0.7, 0.92].")
    assumed: list[str] | None = Field(None, description="List the keys that rest on no data.")


# Each count, the risk or rate that it is behind, and the arms in which it is counted.
COUNTS = {
    "first_events": ("event", ("control",)),
    "first_events_revised": ("event_revised", ("control",)),
    "deaths": ("death", ("control", "intervention")),
    "withdrawals": ("withdrawal", ("control", "intervention")),
}
TYPE_COUNTS = ("first_events", "first_events_revised", "reported", "adjudicated")
# Where the ends of an interval may lie.
RATIO_LIMITS, RATE_LIMITS, RISK_LIMITS = (0.001, 1000.0), (1e-9, 1e6), (1e-9, 0.999999)
