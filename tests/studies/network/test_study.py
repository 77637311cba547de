"""The trials, and claims that follow from them."""

import numpy as np
import pytest

from directpos.errors import InputError
from directpos.settings import parse_settings
from directpos.studies.network import figures
from directpos.studies.network.claims import judge
from directpos.studies.network.scores import percentile_90, scored_errors
from directpos.studies.network.settings import NetworkSettings
from directpos.studies.running import run_trials

SMALL = NetworkSettings(
    nodes=(4, 8), terminals=3, steps=3, six_node_steps=4, burn_in=1, locator={"particles": 60}
)


@pytest.fixture(scope="module")
def results():
    return {case.name: run_trials("network", SMALL, case.name, range(2)) for case in SMALL.cases()}


def test_a_trial_depends_on_its_number_alone(results):
    again = run_trials("network", SMALL, "anchor-free", range(1, 2))
    assert again.identical(results["anchor-free"].sel(realization=[1]))


@pytest.mark.parametrize("case", ["terminal", "anchor-free"])
def test_without_multipath_the_error_is_decimetres(results, case):
    assert percentile_90(scored_errors(results[case], "no-multipath", 8, 1)) < 0.4


def test_an_unlocated_node_counts_as_an_infinite_error(results):
    trials = results["anchor-free"].copy(deep=True)
    trials["error"][..., 0] = np.nan
    assert percentile_90(scored_errors(trials, "diploc", 4, 1)) == np.inf


@pytest.mark.parametrize("good", [True, False])
def test_claims_follow_the_results(results, good):
    planted = {case: trials.copy(deep=True) for case, trials in results.items()}
    for case in ("terminal", "anchor-free"):
        error = planted[case]["error"]
        error[:] = 1.0
        error.loc[{"method": ["diploc", "diploc-multipath"], "nodes": 8}] = 0.5 if good else 2.0
    six = planted["six-node"]
    six["position"][:] = six["true_position"].values[:, None]
    six["position"].loc[{"method": "zzb" if good else "diploc"}] += 3.0
    claims = judge(SMALL, planted)
    assert {claim.holds for claim in claims} == {good}
    assert all("simulated" in claim.ours for claim in claims)


def test_every_panel_says_that_it_is_simulated(results):
    for figure in (
        figures.errors_by_size(SMALL, results),
        figures.ranging_errors(SMALL, results),
        figures.six_nodes(results["six-node"]),
    ):
        assert all(axes.lines and "simulated" in axes.get_title() for axes in figure.axes)


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"nodes": [9, 4]}, "ascending"),
        ({"steps": 4}, "burn_in"),
        ({"side": 500}, "max_range"),
        ({"radio": {"subcarriers": 16}}, "ambiguous"),
        ({"locator": {"diploc": {"coherent": True}}}, "true phases"),
    ],
)
def test_contradictory_settings_are_refused(values, cause):
    with pytest.raises(InputError, match=cause):
        parse_settings(NetworkSettings, values, "config")
