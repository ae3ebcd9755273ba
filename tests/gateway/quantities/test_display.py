import pytest

from gateway.quantities.display import Display, duration


@pytest.mark.parametrize(
    ("units", "kind", "value", "text"),
    [
        ("si", "flow", 0.0647, "64.7 L/s"),
        ("si", "flow", 0.00195, "1.95 L/s"),
        ("si", "flow", 0.0, "0.0 L/s"),
        ("us", "flow", 0.0647, "2.285 cfs"),
        ("us", "temperature", 15, "59 °F"),
        ("us", "vacuum", 78e3, "23.0 inHg"),
        ("si", "length", -0.001, "0.00 m"),
    ],
)
def test_a_quantity_is_shown_in_the_sites_units(units, kind, value, text):
    assert Display(units)(kind, value) == text


def test_a_duration_takes_a_readable_unit():
    assert [duration(s) for s in (45, 600, 9000, 720_000)] == ["45 s", "10 min", "2.5 h", "8.3 days"]
