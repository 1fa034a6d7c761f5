import pandas as pd
import pyarrow.parquet as pq
import pytest

from ascertain.studies import (
    InputError,
    analyse,
    fit,
    generate,
    interim,
    load_result,
    load_scenario,
    project,
    report,
    size,
)
from ascertain.studies.output.closed import BANNER, closed_rows

SMALL = {"participants.control": 100, "participants.intervention": 100}
CLOSED = SMALL | {"closed": True}


def unmarked(folder):
    """The files that a reader could open without meeting the banner, once."""

    def is_marked(path):
        match path.suffix:
            case ".csv":
                rows = pd.read_csv(path)
                return rows.columns[-1] == "closed" and (rows["closed"] == BANNER).all()
            case ".toml" | ".txt":
                first, _, rest = path.read_text("utf-8").partition("\n")
                return BANNER in first and BANNER not in rest
            case ".parquet":
                return pq.read_schema(path).metadata[b"ascertain_banner"] == BANNER.encode()
        return b"CLOSED:" in path.read_bytes()

    # A PNG is drawn from the same figure as its SVG. Without a scenario, run.json has no numbers.
    files = [p for p in folder.rglob("*.*") if p.suffix not in (".png", ".npy", "")]
    assert len(files) > 4
    bare = [p for p in files if p.name == "run.json" and b'"scenario": null' in p.read_bytes()]
    return [p.name for p in files if p not in bare and not is_marked(p)]


def test_whatever_is_made_from_a_released_closed_scenario_carries_the_banner(tmp_path):
    scenario = load_scenario("planning", {"name": "Unblinded estimates at month 24.0"})
    result = project(scenario, out=tmp_path)
    assert result.banner == load_result(tmp_path).banner == BANNER
    assert result.plot().get_suptitle().split() == BANNER.split()
    assert size(tmp_path / "scenario.toml", reps=0, out=tmp_path / "size").banner == BANNER
    assert unmarked(tmp_path) == []
    assert not project("planning").banner


def test_every_part_of_a_closed_report_is_closed(tmp_path):
    result = report(load_scenario("planning", CLOSED), reps=3, draws=39, jobs=1, out=tmp_path)
    assert [part.banner for part in result.parts] == [BANNER] * 3
    for part in result.parts:
        assert all(part.plot(name).get_suptitle().count("CLOSED") == 1 for name in part.charts)
    assert unmarked(tmp_path) == []


def test_the_banner_follows_rows_from_command_to_command(tmp_path):
    made, final, fitted = (tmp_path / name for name in ("made", "final", "fitted"))
    rows = generate(load_scenario("ordinary", CLOSED), out=made).tables["primary"].rows
    assert interim(made, draws=39, out=tmp_path / "open").banner == BANNER
    analyse(made, closed=True, draws=39, out=final)
    assert fit(final / "first_events/primary.csv", analyses=["cox"], out=fitted).banner == BANNER
    assert unmarked(tmp_path) == []

    marked, own = (fit(r, analyses=["cox"]) for r in (rows, rows.assign(closed="yes")))
    assert (marked.banner, own.banner) == (BANNER, "")
    assert (marked.findings, marked.notices) == (own.findings, own.notices)
    both = closed_rows(rows.assign(closed=rows.index % 2))
    assert fit(both, analyses=["cox_adjusted"], covariates=["closed"]).banner == BANNER


def test_an_open_folder_has_no_banner(tmp_path):
    generate(load_scenario("ordinary", SMALL), out=tmp_path)
    assert [p for p in tmp_path.iterdir() if p.is_file() and b"CLOSED" in p.read_bytes()] == []


def test_a_closed_folder_refuses_another_run_without_quoting_its_values(tmp_path):
    project(load_scenario("planning", {"closed": True, "bias.B": 1.2345}), out=tmp_path)
    with pytest.raises(InputError, match=r"scenario.bias.B differs") as error:
        project("planning", out=tmp_path)
    assert "2345" not in str(error.value)
