"""What a study returns: its contents, which can show themselves in a notebook."""

from dataclasses import dataclass

from ..errors import InputError, suggest
from .contents import Chart, Contents, Methods, Provenance, Summary, Table
from .figure_types import Figure
from .text import harmless

__all__ = ["Chart", "Methods", "Provenance", "Result", "Summary", "Table"]


@dataclass(frozen=True, kw_only=True)
class Result(Contents):
    """A study's answer: `findings` in plain words, `notices`, the main `table`, and `plot()`."""

    report_file: str | None = None  # its name within `out`, if this call saved one

    def plot(self, name: str | None = None) -> Figure:
        """Draw the chart of this name, or else the first. The parts' charts count too."""
        from .drawing import draw_chart

        charts = self._all_charts()
        if not charts:
            raise InputError(
                f"This {self.study} result has no chart; its numbers are in .table. "
                "If it was loaded from a folder, look in that folder's figures/."
            )
        if name is not None and name not in charts:
            raise InputError(f"There is no chart named {name!r}. {suggest(name, charts)}")
        return draw_chart(charts[name or next(iter(charts))])

    def _all_charts(self) -> dict[str, Chart]:
        charts = dict(self.charts)
        for part in self.parts:
            for name, chart in part._all_charts().items():
                charts[f"{part.study}.{name}" if name in charts else name] = chart
        return charts

    def __repr__(self) -> str:
        contents = {
            "tables": [f"{key} ({len(table.rows):,})" for key, table in self.tables.items()],
            "charts": list(self._all_charts()),
            "parts": [part.study for part in self.parts],
        }
        lead = self.texts("alarm", "answer")
        lines = [f"<Result of {self.study}: {self.title}", self.banner, *lead]
        lines += [f"{kind}: {', '.join(names)}" for kind, names in contents.items() if names]
        return harmless("\n  ".join(filter(None, lines)) + ">")

    def _repr_html_(self) -> str:
        from .report import notebook_html

        return notebook_html(self)
