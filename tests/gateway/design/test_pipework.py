"""The keys of a site file that describe the pipe."""

import pytest

from gateway.errors import InputError
from gateway.site.hydraulics import friction_coefficient
from tests.sites import make_site


def test_an_entrance_may_be_named_by_its_shape():
    shapes = ("bellmouth", "conical", "flush", "re-entrant")
    assert [make_site({"entrance_loss": shape}).siphons[0].entrance_loss for shape in shapes] == [
        0.04,
        0.18,
        0.5,
        1,
    ]


def test_pfras_c_rises_above_610_mm():
    sites = [
        make_site({"friction": {"method": "hazen-williams"}, "diameter": bore})
        for bore in ("610 mm", "30 in")
    ]
    assert [friction_coefficient(site.siphons[0]) for site in sites] == [137, 145]


@pytest.mark.parametrize(
    ("siphon", "words"),
    [
        ({"entrance_loss": "round"}, "bellmouth"),
        ({"friction": {"c": 137}}, 'method = "hazen-williams"'),
        ({"friction": {"method": "manning", "n": 9}}, "friction"),
        ({"friction": {"roughness": "7 m"}}, "roughness"),
        ({"discharge_valve": {"loss_curve": [[100, 0.3]]}}, "two points"),
        ({"discharge_valve": {"loss_curve": [[100, 0], [50, 10]]}}, "K above 0"),
        ({"discharge_valve": {"loss_curve": [[1, 0.3], [0.5, 10]]}}, "above 1%"),
        ({"discharge_valve": {"loss_curve": [[100, 10], [50, 1]]}}, "K falls as the valve opens"),
    ],
)
def test_a_coefficient_that_cannot_be_meant_is_refused(siphon, words):
    with pytest.raises(InputError, match=words):
        make_site(siphon)
