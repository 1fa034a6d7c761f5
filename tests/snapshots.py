from dataclasses import replace

from ascertain.studies.inputs.snapshot.map_file import DesignSection, SnapshotMap
from ascertain.studies.inputs.snapshot.writer import planned_keys, snapshot_contents
from ascertain.studies.output.csv_file import write_csv


def write_snapshot(folder, tables, scenario=None):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in snapshot_contents(tables, scenario).items():
        if isinstance(content, str):
            (folder / name).write_text(content, encoding="utf-8")
        else:
            write_csv(content, folder / name)


def plan_of(types=None, **keys):
    """The design of a map with these keys, and these categories by type."""
    kinds = {"types": {name: {"category": c} for name, c in types.items()}} if types else {}
    return SnapshotMap(format=1, lock_date="2020-01-01", design=keys, **kinds).resolved()


def planned(tables, **changes):
    """With other keys in the map's [design]. None leaves one out."""
    keys = planned_keys(tables) | changes
    section = DesignSection(**{key: value for key, value in keys.items() if value is not None})
    own = ("type_names", "category", "outcomes", "bias", "analysis")
    kept = {name: getattr(tables.design, name) for name in own}
    design = replace(section.resolved(), **kept, recurrent=keys["recurrent"])
    return replace(tables, design=design, final=section.final)
