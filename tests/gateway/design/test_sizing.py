from itertools import pairwise

import pytest
from fluids.piping import schedule_lookup
from pytest import approx

from gateway import design
from gateway.design.sizing.catalogue import standard_sizes
from gateway.design.sizing.prices import parse_pipe, read_prices
from gateway.errors import InputError
from gateway.quantities.display import Display
from tests.gateway.design.cases import MILL_POND, minimal_site, profile
from tests.sites import make_site, site_document

NO_RATE = {"max_drawdown_rate": None}


def built(option, **tables):
    """An option typed into Mill Pond's file, as its reader would."""
    points = site_document()["siphon"][0]["profile"]
    if len(option.reaches) == 2:
        at_m = option.reaches[0].length_m
        (x0, z0), (x1, z1) = next((a, b) for a, b in pairwise(MILL_POND) if a[0] <= at_m < b[0])
        if at_m != x0:
            points += profile((at_m, z0 + (z1 - z0) * (at_m - x0) / (x1 - x0)))
            points.sort(key=lambda point: float(point["distance"].split()[0]))
        reducer = next(point for point in points if float(point["distance"].split()[0]) == at_m)
        reducer |= {"diameter": f"{option.reaches[1].diameter_m} m", "loss": reducer.get("loss", 0) + 0.1}
    return make_site({"diameter": f"{option.diameter_m} m", "profile": points}, option.count, **tables)


def test_every_option_gives_the_flow_and_passes_when_built(mill_pond):
    options = design.size(mill_pond, "150 L/s", max_pipes=4).options
    assert {(option.count, len(option.reaches)) for option in options} >= {(1, 1), (1, 2), (4, 1)}
    for option in options:
        result = design.check(built(option), opening=option.opening_pct)
        assert result.ok
        assert result.flow_m3_s == approx(option.flow_m3_s)
        assert result.flow_m3_s >= 0.15
        assert result.siphons[0]["vapour"].details["margin_m"] >= 2


def test_the_size_found_is_the_smallest_that_will_do(mill_pond):
    bores = [pipe.diameter_m for pipe in standard_sizes(mill_pond.siphons[0], "si")]
    best = design.size(mill_pond, "150 L/s").options[0]
    assert (best.count, len(best.reaches)) == (1, 1)
    assert not design.size(mill_pond, "150 L/s", sizes=bores[: bores.index(best.diameter_m)], max_pipes=1).ok


def test_the_least_diameter_gives_just_the_flow(mill_pond):
    assert design.size(mill_pond, design.check(mill_pond).flow_m3_s).least_diameter_m == approx(0.15)


def test_every_option_finishes_in_time_when_built():
    options = design.size(make_site(reservoir=NO_RATE), days=3, inflow="10 L/s", max_pipes=2).options
    assert len(options) >= 3
    for option in options:
        days = design.check(built(option, reservoir=NO_RATE), inflow="10 L/s").drawdown.days
        assert days == approx(option.days)
        assert 1.5 < days <= 3


def test_prices_rank_the_options_and_a_cheap_wide_pipe_is_found(mill_pond):
    prices = {"100 mm": 10, "150 mm": 30, "160 mm": 31, "170 mm": 32, "200 mm": 15}
    options = design.size(mill_pond, "50 L/s", sizes=prices).options
    assert (options[0].count, options[0].diameter_m) == (1, approx(0.2))
    assert [option.cost for option in options] == sorted(option.cost for option in options)


@pytest.mark.parametrize(
    ("site", "duty", "reason"),
    [
        (make_site(), {"days": 5}, "8.33 days"),
        (make_site(outlet={"level": "1201 m"}), {"flow": 0.01}, "outlet is not below"),
        (make_site(limits={"max_flow": "20 L/s"}), {"flow": 0.03}, "max_flow"),
        (make_site(limits={"max_flow": "20 L/s"}), {"days": 9}, "max_flow"),
        (make_site(), {"flow": 100.0}, "Nothing is large enough"),
        (make_site(reservoir={"target": "1199.7 m"}), {"flow": 0.01}, "lift"),
        (make_site({"dimension_ratio": 30}), {"flow": 0.01}, "DR"),
        (make_site(limits={"vapour_margin": "4.5 m"}), {"flow": 0.01}, "vapour margin"),
        (minimal_site({"dimension_ratio": 30}), {"flow": 0.01}, "collapse"),
    ],
)
def test_no_is_an_answer_with_its_reason(site, duty, reason):
    result = design.size(site, **duty)
    assert (result.ok, result.options) == (False, [])
    assert reason in result.message


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "either"),
        ({"flow": 1, "days": 1}, "either"),
        ({"flow": 0}, "above zero"),
        ({"flow": "60"}, "unit"),
        ({"days": float("nan")}, "above zero"),
        ({"days": 9}, "storage"),
        ({"flow": 1, "max_pipes": 0}, "number of pipes"),
        ({"flow": 1, "siphon": "z"}, "no siphon"),
        ({"flow": 1, "sizes": []}, "pipe sizes"),
        ({"flow": 1, "sizes": ["150 m"]}, "no siphon pipe"),
        ({"flow": 1, "sizes": {0.1: 5, 0.2: None}}, "no price"),
        ({"flow": 1, "sizes": {0.1: -5}}, "price"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        design.size(minimal_site(), **arguments)


@pytest.mark.parametrize(
    ("material", "schedule", "tolerance"), [("steel", "STD", 0.003), ("hdpe", "DR11F2619IPS", 0.02)]
)
def test_the_catalogue_agrees_with_the_pipe_tables_of_fluids(material, schedule, tolerance):
    nominal, bores_mm, *_ = schedule_lookup[schedule]
    theirs = dict(zip(nominal, bores_mm, strict=True))
    ours = standard_sizes(make_site({"material": material}).siphons[0], "us")
    sizes = {float(pipe.name.removeprefix("NPS ").split()[0]): pipe.diameter_m * 1000 for pipe in ours}
    assert len(sizes.keys() & theirs.keys()) >= 20
    for size in sizes.keys() & theirs.keys():
        assert sizes[size] == approx(theirs[size], rel=tolerance)


@pytest.mark.parametrize("material", ["hdpe", "pvc", "steel", "aluminium", "corrugated-pe"])
@pytest.mark.parametrize("units", ["si", "us"])
def test_every_material_has_sizes_for_a_minimal_site(material, units):
    assert (
        design.size(minimal_site({"material": material}, units=units), "2 cfs", max_pipes=1)
        .options[0]
        .flow_m3_s
        > 0.0566
    )


@pytest.mark.parametrize(
    "text",
    [
        "diameter_in,price_per_ft\n6,3.048\n",
        "Size (mm);Price ($/m)\n152,4;10,00\n",
        "Cost per metre,Bore (mm)\n10,152.4\n",
        "Diameter (in),Price ($/ft)\n6,$3.048\n",
    ],
)
def test_price_lists(text, tmp_path):
    (tmp_path / "prices.csv").write_text(text)
    (pipe,) = read_prices(tmp_path / "prices.csv")
    assert pipe[:2] == approx((0.1524, 10))


@pytest.mark.parametrize(
    ("text", "words"),
    [("diameter_mm,price\n100,5\n", "for what length"), ("diameter_mm,price_per_m\n100,\n150,7\n", "line 2")],
)
def test_a_price_is_never_guessed(text, words, tmp_path):
    (tmp_path / "prices.csv").write_text(text)
    with pytest.raises(InputError, match=words):
        read_prices(tmp_path / "prices.csv")


def test_a_price_on_the_command_line_is_for_the_sites_unit_of_length():
    assert parse_pipe("6 in=3.048", Display("us"))[:2] == approx((0.1524, 10))
    assert parse_pipe("6 in", Display("si")).price_per_m is None
    with pytest.raises(InputError, match="price"):
        parse_pipe("6 in=cheap", Display("si"))
