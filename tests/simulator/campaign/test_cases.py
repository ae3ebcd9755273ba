import tomllib

import pytest

from gateway.design import require_workable
from gateway.errors import InputError
from gateway.site import site_from_dict
from simulator.campaign.cases import ROTA, draw_case
from simulator.campaign.explain import as_toml
from simulator.campaign.runner import plan
from simulator.scenario import scenario_from_dict


@pytest.fixture(scope="module")
def cases():
    return [draw_case(f"fault-{seed}") for seed in range(2 * len(ROTA))]


def test_every_case_is_a_workable_site_and_a_scenario_that_fits_it(cases):
    for case in cases:
        site = site_from_dict(case.site)
        scenario_from_dict(case.scenario).require_fit(site)
        if case.kind != "vapour":  # whose margin is set to run out
            require_workable(site)


def test_the_sites_vary(cases):
    siphons = [case.site["siphon"][0] for case in cases]
    assert len({siphon["diameter"] for siphon in siphons}) >= 7
    assert {siphon["discharge_valve"]["type"] for siphon in siphons} == {"gate", "butterfly"}
    assert {siphon["intake"].get("valve") for siphon in siphons} == {None, "foot", "motorised"}
    assert {len(case.site["siphon"]) for case in cases} >= {1, 2}


def test_a_name_settles_a_case_and_a_twin_differs_only_by_the_fault():
    case = draw_case("fault-23")
    twin = draw_case(case.twin)
    assert case == draw_case("fault-23")
    assert case.site == twin.site
    assert case.scenario == twin.scenario | {"event": case.events} and case.events


def test_a_saved_case_reads_back_the_same(cases):
    for case in cases[:10]:
        assert tomllib.loads(as_toml(case.site)) == case.site
        assert scenario_from_dict(tomllib.loads(as_toml(case.scenario))) == scenario_from_dict(case.scenario)


def test_the_plan_has_every_twin_and_enough_healthy_days():
    names = plan(1000, 300, 90)
    count = {
        family: sum(name.startswith(family) for name in names) for family in ("fault", "twin", "healthy")
    }
    assert count["fault"] == 300
    assert 90 <= count["twin"] + 3 * count["healthy"] < 93
    assert draw_case("fault-1013").twin in names


def test_a_bad_name_is_an_input_error():
    with pytest.raises(InputError, match="fault-17"):
        draw_case("17")
