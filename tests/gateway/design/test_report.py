import re
from html.parser import HTMLParser

import pytest
from pytest import approx

from gateway import design
from gateway.drawing.line_chart import ticks
from tests.gateway.design.cases import EXAMPLES, minimal_site
from tests.sites import make_site


class Page(HTMLParser):
    def __init__(self, site, **arguments):
        super().__init__()
        self.tags, self.attributes, self.words = [], set(), []
        self.feed(design.html_report(site, design.check(site, **arguments)))
        self.text = " ".join(" ".join(self.words).split())

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, data):
        if self.lasttag != "style":
            self.words.append(data)


def test_the_report_has_its_charts_and_working_and_fetches_nothing(mill_pond):
    page = Page(mill_pond)
    assert page.tags.count("figure") == 3
    assert "script" not in page.tags
    assert page.attributes.isdisjoint({"src", "href"})
    for words in ("Grade line", "Vapour line", "64.7 L/s", "8.3 days", "Ring buckling", "power cut"):
        assert words in page.text


def test_the_energy_balance_adds_up_to_the_head():
    text = Page(EXAMPLES / "pfra-ridge.toml").text
    losses = re.findall(
        r"m/s ([\d.]+) m ", text[text.index("Energy balance: H") : text.index("Head available")]
    )
    assert sum(map(float, losses)) == approx(15, abs=0.02)


def test_a_us_report_has_no_si_units():
    text = Page(make_site(units="us")).text
    assert "2.285 cfs" in text
    assert not re.search(r"\d (m|mm|L/s|kPa|m/s|m³|°C)\b", text)


def test_the_sites_name_stays_text():
    page = Page(make_site(name="<script>alert(1)</script> & {{ 7 * 7 }}"))
    assert "script" not in page.tags
    assert "<script>alert(1)</script> & {{ 7 * 7 }}" in page.text


@pytest.mark.parametrize(
    ("site", "arguments", "words"),
    [
        (minimal_site(), {}, "The time needs storage"),
        (make_site(outlet={"level": "1204 m"}), {}, "fails on outlet"),
        (make_site(count=3), {"opening": 0}, "Working for siphon c"),
        (make_site(), {"inflow": "74 L/s"}, "is not reached"),
    ],
)
def test_a_design_that_lacks_data_or_fails_still_has_a_report(site, arguments, words):
    assert words in Page(site, **arguments).text


def test_ticks_are_round_and_span_the_range():
    assert ticks(1200.5, 1203) == approx([1200.5, 1201, 1201.5, 1202, 1202.5, 1203])
    assert ticks(5, 5)[0] < 5 < ticks(5, 5)[-1]
