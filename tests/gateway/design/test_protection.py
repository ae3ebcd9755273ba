import pytest

from gateway import design
from tests.gateway.design.cases import MILL_POND, checked, profile
from tests.sites import make_site

GUARDED = {"sensors": {"low_level_float": "1200.45 m"}, "vacuum_breaker": {"normally_open": True}}


@pytest.mark.parametrize("float_m", [1200.35, 1200.45, 1200.47])
def test_a_float_and_a_normally_open_breaker_pass(float_m):
    found = checked("protection", GUARDED | {"sensors": {"low_level_float": f"{float_m} m"}})
    assert (found.status, found.mend) == ("pass", "")
    assert found.value == pytest.approx(1200.5 - float_m)


@pytest.mark.parametrize(
    ("change", "words", "remedy"),
    [
        ({"sensors": None}, "Only the level sensor", 'low_level_float = "1200.45 m"'),
        ({"sensors": {"low_level_float": "1200.6 m"}}, "0.10 m above the target", '"1200.45 m"'),
        ({"sensors": {"low_level_float": "1200.49 m"}}, "ordinary stop may trip it", '"1200.45 m"'),
        ({"sensors": {"low_level_float": "1200.3 m"}}, "can fall that far", '"1200.45 m"'),
        ({"vacuum_breaker": None}, "Nothing stops the flow without power", "normally_open = true"),
        ({"vacuum_breaker": {}}, "needs power to open", "normally_open = true"),
        ({"vacuum_breaker": None, "discharge_valve": {"spring_return": True}}, "can jam", "normally_open"),
        ({"profile": profile((0, 1198.8), (20, 1200), (60, 1194.5))}, "Air cannot stop", "Raise the crest"),
    ],
)
def test_each_gap_is_a_warning_with_its_remedy(change, words, remedy):
    found = checked("protection", GUARDED | change)
    assert found.status == "warn" and words in found.message and remedy in found.mend


def test_a_siphon_that_cannot_draw_far_under_the_target_needs_neither():
    assert checked("protection", outlet={"level": "1200.4 m"}).status == "pass"
    assert checked("protection", {"profile": profile((0, 1200.4), *MILL_POND[1:])}).status == "pass"


def test_it_neither_fails_a_design_nor_counts_against_a_size_of_pipe():
    site = make_site()
    result = design.check(site)
    assert result.ok and result.siphons[0]["protection"].status == "warn"
    options = design.size(site, flow="40 L/s", sizes=["150 mm"], max_pipes=1).options
    assert options and "protection" not in options[0].warnings
