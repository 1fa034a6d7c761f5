"""The list of commands in `--help`, grouped by task."""

from typing import Any

from .endings import Commands

TASKS = {
    "Describe a trial": ("new", "serve"),
    "Plan it": ("project", "size", "design-effect", "looks", "sweep", "interval", "report"),
    "Run and analyse it": ("randomise", "interim", "analyse", "fit"),
    "Try it by simulation": ("validate", "generate", "coverage", "switch"),
    "Check the paper on ascertainment bias": ("paper", "validity-map"),
}


class ByTask(Commands):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, self.commands))
        for task, names in TASKS.items():
            with formatter.section(task):
                formatter.write_dl(
                    [(n.ljust(width), self.commands[n].get_short_help_str(80)) for n in names]
                )
