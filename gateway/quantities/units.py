"""The units that people write, in site files, options and the headings of tables.

A closed list in place of a units library: one takes half a second to import, and knows thousands of
units that a slip of the finger can hit (to pint, "15 C" is a charge and "40 af" an atto-something).
The tests hold every size here against pint's.
"""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

FOOT_M = 0.3048
INCH_M = 0.0254
US_GALLON_M3 = 231 * INCH_M**3
IMPERIAL_GALLON_M3 = 4.54609e-3
ACRE_FOOT_M3 = 43560 * FOOT_M**3
WATER_PA_M = 9806.65  # the conventional metre of water
MERCURY_PA_M = 133322.387415
PSI_PA = 6894.757293168
LONGEST_UNIT = 48  # characters


class Unit(NamedTuple):
    """A reading in this unit is `reading * size + zero` in SI, temperatures in Celsius."""

    kind: str
    size: float
    zero: float = 0.0
    reference: str = ""  # "absolute", "gauge" or "vacuum", where a pressure's unit says which


class AmbiguousUnit(ValueError):
    """The spelling has two meanings. The message says how to write each."""


# Spellings are in lower case, without spaces, hyphens or stops.
_SIZES: dict[str, dict[str, float]] = {
    "length": {
        "m meter meters metre metres mtr mtrs": 1.0,
        "mm millimeter millimeters millimetre millimetres": 1e-3,
        "cm centimeter centimeters centimetre centimetres": 1e-2,
        "dm decimeter decimeters decimetre decimetres": 0.1,
        "um μm micron microns micrometer micrometers micrometre micrometres": 1e-6,
        "km kilometer kilometers kilometre kilometres": 1e3,
        "in ins inch inches \" '' ′′ ” “": INCH_M,
        "ft foot feet ' ′ ’": FOOT_M,
        "usft ftus surveyft surveyfoot ussurveyft ussurveyfoot ussurveyfeet": 1200 / 3937,
        "yd yard yards": 3 * FOOT_M,
        "mi mile miles": 5280 * FOOT_M,
    },
    "area": {
        "m2 sqm squaremeter squaremeters squaremetre squaremetres": 1.0,
        "ha hectare hectares": 1e4,
        "km2 sqkm squarekilometer squarekilometers squarekilometre squarekilometres": 1e6,
        "ft2 sqft squarefoot squarefeet": FOOT_M**2,
        "acre acres ac": 43560 * FOOT_M**2,
        "mi2 sqmi squaremile squaremiles": (5280 * FOOT_M) ** 2,
    },
    "volume": {
        "m3 cum cbm": 1.0,
        "l liter liters litre litres ltr dm3": 1e-3,
        "milliliter milliliters millilitre millilitres cm3 cc": 1e-6,
        "kl kiloliter kiloliters kilolitre kilolitres": 1.0,
        "megaliter megaliters megalitre megalitres dam3": 1e3,
        "gl gigaliter gigaliters gigalitre gigalitres hm3 mcm": 1e6,
        "ft3 cf": FOOT_M**3,
        "in3": INCH_M**3,
        "yd3 cy": 27 * FOOT_M**3,
        "acreft acrefoot acrefeet acft acfeet af": ACRE_FOOT_M3,
        "kaf taf": 1e3 * ACRE_FOOT_M3,
        "acrein acreinch acreinches acin": ACRE_FOOT_M3 / 12,
        "ham hectaremeter hectaremetre": 1e4,
        "gal gals gallon gallons usgal usgallon usgallons galus": US_GALLON_M3,
        "kgal": 1e3 * US_GALLON_M3,
        "mgal mg": 1e6 * US_GALLON_M3,
        "impgal igal ukgal galuk galimp imperialgallon imperialgallons": IMPERIAL_GALLON_M3,
    },
    "duration": {
        "ms millisecond milliseconds": 1e-3,
        "s sec secs second seconds": 1.0,
        "min mins minute minutes": 60.0,
        "h hr hrs hour hours": 3600.0,
        "d day days": 86400.0,
        "wk wks week weeks": 7 * 86400.0,
        "month months mo": 365.25 * 86400 / 12,
        "yr yrs y year years": 365.25 * 86400,
    },
    "flow": {
        "cms cumec cumecs m3s": 1.0,
        "m3h cmh nm3/h": 1 / 3600,
        "lps ls": 1e-3,
        "lpm l/m slpm slm nl/min": 1e-3 / 60,
        "lph": 1e-3 / 3600,
        "sccm": 1e-6 / 60,
        "afd": ACRE_FOOT_M3 / 86400,
        "mld": 1e3 / 86400,
        "cfs cusec cusecs ft3s": FOOT_M**3,
        "cfm acfm scfm": FOOT_M**3 / 60,
        "cfh": FOOT_M**3 / 3600,
        "gpm usgpm": US_GALLON_M3 / 60,
        "gph": US_GALLON_M3 / 3600,
        "gpd": US_GALLON_M3 / 86400,
        "mgd": 1e6 * US_GALLON_M3 / 86400,
        "igpm impgpm ukgpm": IMPERIAL_GALLON_M3 / 60,
    },
    "speed": {"fps": FOOT_M},
    "pressure": {
        "pa pascal pascals n/m2": 1.0,
        "hpa mbar millibar millibars mb": 1e2,
        "kpa kilopascal kilopascals kn/m2 kn/m/m": 1e3,
        "mpa megapascal megapascals n/mm2": 1e6,
        "gpa": 1e9,
        "bar bars": 1e5,
        "atm": 101325.0,
        "kgf/cm2 kg/cm2": 10 * WATER_PA_M,
        "psi lbf/in2 lb/in2 lb/in/in": PSI_PA,
        "ksi": 1e3 * PSI_PA,
        "psf": PSI_PA / 144,
        "torr": 101325 / 760,
        "mmhg": MERCURY_PA_M * 1e-3,
        "cmhg": MERCURY_PA_M * 1e-2,
        'inhg "hg ”hg incheshg inchhg': MERCURY_PA_M * INCH_M,
        "mh2o mwc mwg mws mce metersh2o metresh2o": WATER_PA_M,
        "cmh2o cmwc": WATER_PA_M * 1e-2,
        "mmh2o mmwc": WATER_PA_M * 1e-3,
        "fth2o ftwc feeth2o": WATER_PA_M * FOOT_M,
        'inh2o inwc "h2o "wc inchesh2o': WATER_PA_M * INCH_M,
    },
    "voltage": {"v volt volts vdc": 1.0, "mv millivolt millivolts": 1e-3},
    "angle": {"deg degree degrees °": 1.0, "rad radian radians": 57.29577951308232},
    "fraction": {"% pct percent %open percentopen": 0.01, "fraction": 1.0},
}
_UNITS = {
    spelling: Unit(kind, size)
    for kind, sizes in _SIZES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
for _spellings, _unit in (
    ("c celsius centigrade oc", Unit("temperature", 1.0)),
    ("f fahrenheit", Unit("temperature", 5 / 9, -160 / 9)),
    ("k kelvin", Unit("temperature", 1.0, -273.15)),
):
    for _degrees in ("", "°", "deg", "degree", "degrees"):
        _UNITS.update({_degrees + spelling: _unit for spelling in _spellings.split()})
for _name in ("psi", "bar", "kpa", "mbar"):
    _UNITS[_name + "a"] = _UNITS[_name]._replace(reference="absolute")
    _UNITS[_name + "g"] = _UNITS[_name]._replace(reference="gauge")

REFERENCES = {
    "absolute": "absolute",
    "abs": "absolute",
    "gauge": "gauge",
    "gage": "gauge",
    "vacuum": "vacuum",
    "vac": "vacuum",
}
_RATES = {"volume": "flow", "length": "speed"}
_MULTIPLE = re.compile(
    r"[x×*]? ?(?:(thousand|1,?000|['’]?000|million|mio)'?s?(?: of)?|(?:10\^|1e|10)([36])) ?[x×*]? ?(\D.*)"
)
_MULTIPLE_LAST = re.compile(r"(.+?) ?[x×*] ?(1,?000|10\^?[36])")
_DATUM = re.compile(
    r"(?:(?<![a-z])|(?<=\bm))(?:above )?"
    r"(?:(?:mean )?sea level|a\.?m?\.?s\.?l\.?|msl|navd ?(?:88)?|ngvd ?(?:29)?|ahd|aod|ngf|nap"
    r"|(?:local )?datum|(?<=m )od)(?![a-z])",
    re.IGNORECASE,
)
_AMERICAN = re.compile(r"ft|f(?:ee|oo)t|\b(?:af|cf|gal|gallons|gp[mhd]|psi)\b", re.IGNORECASE)
_CUBIC = re.compile(r"\b(?:cubic|cu)\.?[ -]?(m|ft|yd|in|met(?:er|re)s?|f(?:oo|ee)t|yards?|inch(?:es)?)\b")
_CUBED = {"m": "m3", "f": "ft3", "y": "yd3", "i": "in3"}
_IGNORED = str.maketrans("", "", " -–.·*^()")


@lru_cache(maxsize=1024)
def find_unit(text: str) -> Unit | None:
    """The unit that `text` spells, in any case but for the litre's prefixes. Raises AmbiguousUnit.

    >>> find_unit("L/s")
    Unit(kind='flow', size=0.001, zero=0.0, reference='')
    """
    if len(text) > LONGEST_UNIT:
        return None
    text = text.replace("Â", "").replace("º", "°").replace("˚", "°").replace("_", " ")
    text = " ".join(unicodedata.normalize("NFKC", text).split())
    text = re.sub(r"\bml\b", _litre_prefix, text, flags=re.IGNORECASE).lower()
    text = re.sub(
        r"\b(?:of )?(?:water(?: column)?|(?<=of )head)$", "h2o", re.sub(r"\b(?:of )?mercury$", "hg", text)
    )
    text = _CUBIC.sub(lambda match: _CUBED[match[1][0]], text).replace(" per ", "/")
    text = re.sub(r"/ ?24 ?h(?:ou)?r?s?$", "/day", re.sub(r" an? (?=[a-z])", "/", text))
    text = re.sub(r" ?[ .·]([a-z]+)\^?[-−]1$", r"/\1", text)
    unit = _plain(text)
    if unit:
        return unit
    first, _, last = text.replace("(", " ").rstrip(").").rpartition(" ")
    if last in REFERENCES and (unit := _plain(first)) and unit.kind in ("pressure", "length"):
        return unit._replace(reference=REFERENCES[last])
    if match := _MULTIPLE_LAST.fullmatch(text):
        text = f"{match[2]} {match[1]}"
    if (
        (match := _MULTIPLE.fullmatch(text))
        and (unit := _plain(match[3]))
        and unit.kind in ("volume", "flow")
    ):
        power = int(match[2]) if match[2] else 6 if match[1] in ("million", "mio") else 3
        return unit._replace(size=unit.size * 10.0**power)
    return None


def without_datum(unit: str) -> str:
    """
    >>> without_datum("ft above MSL")
    'ft'
    """
    return _DATUM.sub("", unit).strip(" ,;_")


def groups_by_comma(unit: str) -> bool:
    """Whether 1,200 of this unit is over a thousand: those who work in feet write no decimal comma."""
    return _AMERICAN.search(unit) is not None


def _litre_prefix(match: re.Match[str]) -> str:
    """Megalitres fill reservoirs and millilitres leak through joints; only the case tells them apart."""
    if match[0][0] == "M":
        return "megalitre"
    if re.match(r" ?(/|per| ) ?(s|min|h)", match.string[match.end() :]):
        return "millilitre"
    raise AmbiguousUnit(f'"{match[0]}" is a millilitre, and a megalitre is "ML"')


def _plain(text: str) -> Unit | None:
    # A space may stand for the stroke, as in flow_l_s. "m s" must not close up into milliseconds.
    amount, stroke, time = text.rpartition("/" if "/" in text else " ")
    top, bottom = _UNITS.get(amount.translate(_IGNORED)), _UNITS.get(time.translate(_IGNORED))
    if stroke and top and bottom and top.kind in _RATES and bottom.kind == "duration":
        return Unit(_RATES[top.kind], top.size / bottom.size)
    if re.match(r"[a-z] [a-z]{1,2}$", text) and top and bottom:
        return None  # two units side by side, such as "m m"
    return _UNITS.get(text.translate(_IGNORED))
