from ascertain.studies.inputs.snapshot.writer import snapshot_contents
from ascertain.studies.output.csv_file import write_csv


def write_snapshot(folder, tables):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in snapshot_contents(tables).items():
        if isinstance(content, str):
            (folder / name).write_text(content, encoding="utf-8")
        else:
            write_csv(content, folder / name)
