"""The yardstick of the weeks' benchmark, held against the plant and against arithmetic."""

import pytest

from simulator.plant import Plant
from simulator.scenario import scenario_from_dict
from tests.simulator.perfect_operator import operate
from tests.simulator.plants import OPEN, hold
from tests.sites import make_site

IDEAL = {"ideal": True, "outlet_pool": {"rise": "0.8 m", "flow": "40 L/s"}}


def test_with_no_limit_it_passes_what_the_open_plant_does():
    site = make_site({"intake": {"type": "tee"}}, reservoir={"max_drawdown_rate": None})
    keys = {"duration": "2 h", "conditions": "ordinary", "primed": True, "seed": 4}
    scenario = scenario_from_dict({**keys, "plant": {"air_slugs": "0 %", "dissolved_air": "0 %"}})
    plant, best = Plant(site, scenario), operate(site, scenario)
    hold(plant, OPEN, 7200)
    assert list(best.bound_s) == ["pipe"]
    assert best.moved_m3 == pytest.approx(plant.moved_m3, rel=0.01)


@pytest.mark.parametrize(
    ("tables", "limit", "moved_m3"),
    [
        ({}, "rate", 0.3 * 12000 + 864),
        ({"reservoir": {"target": "1202.9 m"}}, "target", 0.1 * 12000 + 864),
        ({"limits": {"max_flow": "20 L/s"}}, "max_flow", 1728),
        ({"outlet": {"max_level": "1195.2 m"}}, "tailwater", 432),
    ],
)
def test_each_limit_binds_it(tables, limit, moved_m3):
    scenario = scenario_from_dict({"duration": "1 day", "inflow": "10 L/s", "plant": IDEAL})
    best = operate(make_site(**tables), scenario)
    assert best.bound_s.most_common(1)[0][0] == limit
    assert best.moved_m3 == pytest.approx(moved_m3, rel=1e-3)
