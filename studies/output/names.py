"""What the terminal, the report and the folder call things, so that they all agree."""

import re

from .contents import Provenance
from .numbers import count_of

CLOSED_MARK = "CLOSED:"  # what readers look for, so that the rest can be reworded


def file_stem(name: str) -> str:
    """A name that any file system takes, and that cannot lead out of its folder."""
    return re.sub(r"[^A-Za-z0-9_.-]", "_", name).strip(".")[:100] or "_"


def csv_name(table_key: str) -> str:
    return "table.csv" if table_key == "rows" else f"{file_stem(table_key)}.csv"


def part_folder(position: int, study: str) -> str:
    """Where the part of a joint result at this position, counted from 1, has its files."""
    return f"parts/{position}-{file_stem(study)}"


def what_was_run(provenance: Provenance) -> str:
    """Such as "10,000 replicates, seed 1". Empty where nothing was random."""
    facts = []
    if provenance.reps:
        facts.append(count_of(provenance.reps, "replicate"))
    if provenance.seed is not None:
        facts.append(f"seed {provenance.seed}")
    return ", ".join(facts).capitalize()
