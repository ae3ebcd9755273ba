"""Our own list of units, held against pint's."""

import pint
import pytest
from pytest import approx

from gateway.quantities import units
from gateway.site.quantities import KINDS, parse_quantity

PINT = pint.UnitRegistry()
SI = {kind: unit for kind, (unit, _) in KINDS.items()} | {"fraction": "dimensionless"}
# The first spelling of each size, where pint has no such word or means something else by it.
FOR_PINT = {
    "usft": "survey_foot",
    "m2": "m**2",
    "km2": "km**2",
    "ft2": "ft**2",
    "acre": "43560 * ft**2",  # pint's is of survey feet
    "mi2": "mi**2",
    "m3": "m**3",
    "kl": "kL",
    "gl": "GL",
    "ft3": "ft**3",
    "in3": "in**3",
    "yd3": "yd**3",
    "acreft": "43560 ft**3",
    "kaf": "43560000 ft**3",
    "acrein": "3630 ft**3",
    "ham": "hectare * m",
    "mgal": "Mgal",
    "impgal": "imperial_gallon",
    "wk": "week",
    "cms": "m**3/s",
    "m3h": "m**3/hour",
    "lps": "L/s",
    "lpm": "L/min",
    "lph": "L/hour",
    "sccm": "mL/min",
    "afd": "43560 ft**3/day",
    "kgf/cm2": "kgf/cm**2",
    "mld": "ML/day",
    "cfs": "ft**3/s",
    "cfm": "ft**3/min",
    "cfh": "ft**3/hour",
    "gpm": "gal/min",
    "gph": "gal/hour",
    "gpd": "gal/day",
    "mgd": "Mgal/day",
    "igpm": "imperial_gallon/min",
    "pa": "Pa",
    "hpa": "hPa",
    "kpa": "kPa",
    "mpa": "MPa",
    "gpa": "GPa",
    "psf": "lbf/ft**2",
    "mmhg": "mmHg",
    "cmhg": "cmHg",
    "inhg": "inHg",
    "mh2o": "meter_H2O",
    "cmh2o": "cm_H2O",
    "mmh2o": "millimeter_H2O",
    "fth2o": "foot_H2O",
    "inh2o": "inch_H2O_4C",
    "v": "V",
    "mv": "mV",
    "%": "percent",
    "fraction": "1",
}
SIZES = [(kind, names) for kind, sizes in units._SIZES.items() for names in sizes]


@pytest.mark.parametrize(("kind", "names"), SIZES, ids=[names.split()[0] for _, names in SIZES])
def test_every_spelling_has_pints_size(kind, names):
    first = names.split()[0]
    size = PINT.Quantity(FOR_PINT.get(first, first)).m_as(SI[kind])
    for spelling in names.split():
        # An inch of water at 4 C is 28 parts in a million under the conventional one.
        assert parse_quantity(kind, f"2 {spelling}") == approx(
            2 * size, rel=3e-5 if first == "inh2o" else 1e-9
        )


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("length", '6"', 0.1524),
        ("length", "6in", 0.1524),
        ("length", "6″", 0.1524),
        ("length", "6-inch", 0.1524),
        ("length", "150 MM", 0.15),
        ("length", "5' 6\"", 1.6764),
        ("length", "-0 ft 6 in", -0.1524),
        ("length", '1 1/2"', 0.0381),
        ("length", "1½ in", 0.0381),
        ("length", "−1,5 m", -1.5),
        ("length", "0,150 m", 0.15),
        ("length", "1.234 m", 1.234),
        ("length", "3,946.5 ft", 1202.8932),
        ("length", "1 203,5\xa0m", 1203.5),
        ("length", "7 µm", 7e-6),
        ("length", "3,950 ft NAVD88", 1203.96),
        ("length", "1200 m a.s.l.", 1200),
        ("length", "1200 masl", 1200),
        ("length", "1+25 ft", 38.1),
        ("volume", "1,000 acre-ft", 1233481.84),
        ("volume", "1 MG", 3785.412),
        ("volume", "1 cubic-foot", 0.02831685),
        ("flow", "1,000 gallons a minute", 0.0630902),
        ("speed", "0.3 m/24 h", 0.3 / 86400),
        ("volume", "12 ML", 12000),
        ("volume", "12 Ml", 12000),
        ("volume", "12000 m³", 12000),
        ("volume", "1,200,000 m**3", 1.2e6),
        ("volume", "2 million litres", 2000),
        ("volume", "40 acre-ft", 49339.27),
        ("volume", "40 acre_foot", 49339.27),
        ("flow", "500 mL/min", 0.5e-3 / 60),
        ("flow", "8.64 ML/d", 0.1),
        ("flow", "2 cubic feet per second", 0.05663369),
        ("flow", "2 m3 s-1", 2),
        ("flow", "1 m³·s⁻¹", 1),
        ("speed", "6 in/day", 0.1524 / 86400),
        ("speed", "0.3 m per day", 0.3 / 86400),
        ("pressure", "23 inHg", 77886.94),
        ("pressure", '23" Hg', 77886.94),
        ("pressure", "23 inches of mercury", 77886.94),
        ("pressure", "8 m of water", 78453.2),
        ("temperature", "15 °C", 15),
        ("temperature", "15ºC", 15),
        ("temperature", "15 ℃", 15),
        ("temperature", "59 deg F", 15),
        ("temperature", "288.15 K", 15),
        ("duration", "1h30min", 5400),
        ("angle", "90°", 90),
        ("fraction", "3%", 0.03),
    ],
)
def test_quantities_as_people_type_them(kind, text, expected):
    assert parse_quantity(kind, text) == approx(expected)


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("length", 150, "has no unit"),
        ("length", "150", "has no unit"),
        ("length", True, "is not a length"),
        ("length", "mm", "does not begin with a number"),
        ("length", "nan m", "does not begin with a number"),
        ("length", "1e999 m", "too large"),
        ("length", "1,234 m", 'Write "1234 m" or "1.234 m"'),
        ("length", "1,250 in", "thousands or decimals"),
        ("length", "1200 MSL", "not known"),
        ("length", "1.2.3 m", "does not begin with a number"),
        ("length", "5 ft 20 in", "not known"),
        ("length", "5 m m", "not known"),
        ("length", "1 m**9**9**9", "not known"),
        ("length", "1 " + "(" * 5000, "is not a length"),
        ("duration", "5 m", "is a length, not a duration"),
        ("volume", "12 ml", 'a megalitre is "ML"'),
        ("volume", "12 mL", 'a megalitre is "ML"'),
        ("volume", "2 Mm3", "not known"),
        ("flow", "5 ml/d", 'a megalitre is "ML"'),
        ("pressure", "3 psia", "absolute"),
        ("pressure", "-80 kPa gauge", "so much below"),
        ("temperature", "15 deg", "is an angle"),
    ],
)
def test_what_could_be_misread_is_refused(kind, text, expected):
    with pytest.raises(ValueError) as error:
        parse_quantity(kind, text)
    assert expected in str(error.value)
