import pytest

from gateway.samples import Sample
from gateway.service.sharing import Sharing
from shared_model.messages import PRIMED
from simulator.loop import run
from simulator.scenario import scenario_from_dict
from tests.sites import make_site

RUNS = Sample(0, 1, 0, 30, 50, False, False, flags=PRIMED)
FAILED = Sample(0, 1, 0, 0, 0, False, False)


def commands(sharing, start_s, end_s, **latest):
    return [(now_s, *sent) for now_s in range(start_s, end_s) for sent in sharing.step(now_s, latest)]


def test_nothing_is_sent_while_all_run_or_none_does():
    assert commands(Sharing(make_site(count=2)), 0, 400, a=RUNS, b=RUNS) == []
    assert commands(Sharing(make_site(count=2)), 0, 400, a=FAILED, b=FAILED) == []
    assert commands(Sharing(make_site()), 0, 400, a=FAILED) == []


def test_a_share_is_taken_from_one_before_it_is_given_to_another():
    sharing = Sharing(make_site(count=2))
    lent = commands(sharing, 0, 170, a=RUNS, b=FAILED)
    assert lent == [(60, "b", "share,0,300"), (105, "a", "share,1000,300"), (160, "b", "share,0,300")]
    returned = commands(sharing, 170, 600, a=RUNS, b=RUNS)
    assert returned == [(170, "a", "share,500,300"), (215, "b", "share,500,300")]


def test_a_board_that_is_not_heard_keeps_its_share():
    assert commands(Sharing(make_site(count=2)), 0, 400, a=RUNS, b=None) == []


def test_the_others_make_up_for_one_that_fails_within_the_greatest_flow():
    site = make_site(count=2, limits={"max_flow": "30 L/s"})
    faults = [{"at": "40 min", "fault": name, "siphon": "b"} for name in ("pump_failure", "prime_break")]
    flows = {}

    def watch(loop):
        flows[loop.bench.plant.time_s] = loop.bench.plant.flow_m3_s

    scenario = scenario_from_dict({"duration": "1 h", "plant": {"ideal": True}, "event": faults})
    assert run(site, scenario, "cpython", observer=watch).ok
    assert flows[3590] == pytest.approx(flows[2390], rel=0.1)
