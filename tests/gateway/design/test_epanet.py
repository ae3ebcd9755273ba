import random

import pytest
from pytest import approx

from gateway import design
from tests.epanet import FRICTIONS, random_site, solve
from tests.gateway.design.cases import minimal_site, profile
from tests.sites import make_site

TOLERANCE = 0.007
UNIT_M3_S = {"si": 1e-3, "us": 0.3048**3}


def flows(site, path, level=None, opening=100):
    """(EPANET's, ours) for each siphon."""
    path.write_text(design.epanet_input(site, level, opening), encoding="utf-8")
    theirs = [flow * UNIT_M3_S[site.units] for name, flow in solve(path)[0].items() if name.endswith(".end")]
    return theirs, [siphon.flow_m3_s for siphon in design.check(site, level, opening).siphons]


@pytest.mark.parametrize("units", UNIT_M3_S)
@pytest.mark.parametrize("methods", [*([method] for method in FRICTIONS), list(FRICTIONS), ["manning"] * 2])
def test_epanet_solves_the_file_to_the_same_flow(methods, units, tmp_path):
    rng = random.Random(2)
    for _ in range(8):
        site = random_site(rng, *methods, units=units)
        theirs, ours = flows(site, tmp_path / "site.inp", rng.uniform(98, 103), rng.choice([100, 60, 5]))
        assert theirs == approx(ours, rel=TOLERANCE)


def test_the_sites_own_coefficient_is_kept_where_epanet_agrees(mill_pond):
    text = design.epanet_input(mill_pond)
    assert "HEADLOSS D-W" in text
    assert " 150 0.007 " in text


@pytest.mark.parametrize("bore", ["4 mm", "7 mm", "150 mm"])
def test_smooth_and_laminar_tubes(bore, tmp_path):
    site = minimal_site(
        {"diameter": bore, "friction": {"roughness": "0 mm"}, "profile": profile((0, 1199), (60, 1194))}
    )
    theirs, ours = flows(site, tmp_path / "site.inp")
    assert theirs == approx(ours, rel=TOLERANCE)


@pytest.mark.parametrize(("level", "opening"), [(1194, 100), (1200, 0)])
def test_nothing_flows_in_epanet_either(mill_pond, tmp_path, level, opening):
    assert flows(mill_pond, tmp_path / "site.inp", level, opening) == (approx([0], abs=1e-6), [0])


def test_names_stay_text(tmp_path):
    site = make_site(name="[END] ; Étang")
    site = site.model_copy(update={"siphons": [site.siphons[0].model_copy(update={"id": "x" * 48})]})
    theirs, ours = flows(site, tmp_path / "site.inp")
    assert theirs == approx(ours, rel=TOLERANCE)


@pytest.mark.filterwarnings("ignore:Changing the headloss formula")  # wntr says so of any D-W file
@pytest.mark.parametrize("units", UNIT_M3_S)
def test_wntr_reads_the_file_too(units, tmp_path):
    import wntr

    path = tmp_path / "site.inp"
    path.write_text(design.epanet_input(make_site(units=units)))
    network = wntr.network.WaterNetworkModel(str(path))
    solved = wntr.sim.EpanetSimulator(network).run_sim(file_prefix=str(tmp_path / "run"))
    assert list(solved.link["flowrate"].iloc[0]) == approx([0.0647] * 5, rel=TOLERANCE)
