from ascertain.studies import load_result, load_scenario, project, size
from ascertain.studies.output.closed import BANNER


def test_whatever_is_made_from_a_released_closed_scenario_carries_the_banner(tmp_path):
    scenario = load_scenario("planning", {"name": "Unblinded estimates at month 24.0"})
    result = project(scenario, out=tmp_path)
    assert result.banner == load_result(tmp_path).banner == BANNER
    assert result.plot().get_suptitle().split() == BANNER.split()
    assert size(tmp_path / "scenario.toml", reps=0).banner == BANNER
    assert not project("planning").banner
