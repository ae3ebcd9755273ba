"""The commented site file that `siphonctl init` writes."""

import json
import re
import unicodedata
from pathlib import Path
from string import Template

from gateway.errors import InputError

TEMPLATE = Path(__file__).with_name("starter.template")
# name: (SI, US). Two like ponds in round numbers, not one converted.
_VALUES = {
    "altitude": ("300 m", "1000 ft"),
    "level": ("102.0 m", "336.0 ft"),
    "target": ("100.0 m", "330.0 ft"),
    "float": ("99.95 m", "329.84 ft"),
    "high_level": ("102.6 m", "338.0 ft"),
    "rate": ("0.3 m/day", "1 ft/day"),
    "temperature": ("15 degC", "59 degF"),
    "inflow": ("2 L/s", "30 gpm"),
    "stage_1": ("97 m", "320 ft"),
    "stage_2": ("99 m", "326 ft"),
    "stage_3": ("101 m", "333 ft"),
    "stage_4": ("103 m", "339 ft"),
    "volume_1": ("0 m^3", "0 acre-ft"),
    "volume_2": ("8000 m^3", "6 acre-ft"),
    "volume_3": ("22000 m^3", "18 acre-ft"),
    "volume_4": ("42000 m^3", "33 acre-ft"),
    "tailwater": ("95.0 m", "313.0 ft"),
    "margin": ("2 m", "6.5 ft"),
    "max_flow": ("60 L/s", "2 cfs"),
    "diameter": ("150 mm", "6 in"),
    "distance_1": ("0 m", "0 ft"),
    "distance_2": ("15 m", "50 ft"),
    "distance_3": ("18 m", "60 ft"),
    "distance_4": ("21 m", "70 ft"),
    "distance_5": ("55 m", "180 ft"),
    "elevation_1": ("98.2 m", "324.0 ft"),
    "elevation_2": ("103.2 m", "340.0 ft"),
    "elevation_3": ("103.4 m", "340.6 ft"),
    "elevation_4": ("103.2 m", "340.0 ft"),
    "elevation_5": ("94.5 m", "311.5 ft"),
    "chamber_height": ("0.6 m", "2 ft"),
    "chamber_diameter": ("200 mm", "8 in"),
    "capacity": ("100 L/min", "3.5 cfm"),
    "ultimate_vacuum": ("85 kPa", "25 inHg"),
    "level_4ma": ("98 m", "324 ft"),
    "level_20ma": ("104 m", "344 ft"),
    "outlet_4ma": ("94 m", "310 ft"),
    "outlet_20ma": ("100 m", "330 ft"),
    "vacuum_4ma": ("100 kPa", "30 inHg"),
    "vacuum_20ma": ("-60 kPa", "-15 psi"),
}


def starter_text(stem: str, units: str) -> str:
    """A working site, named after its file. `units` is "si" or "us"."""
    plain = unicodedata.normalize("NFKD", stem).encode("ascii", "ignore").decode()
    site_id = "-".join(re.findall(r"[a-z0-9]+", plain.lower()))[:48] or "site"
    name = " ".join(word[0].upper() + word[1:] for word in re.findall(r"[^\W_]+", stem))[:200] or "Site"
    values = {key: f'"{pair[units == "us"]}"' for key, pair in _VALUES.items()}
    text = Template(TEMPLATE.read_text(encoding="utf-8")).substitute(
        values, id=f'"{site_id}"', name=json.dumps(name, ensure_ascii=False), units=f'"{units}"'
    )
    return re.sub(r"(?m)^(.{1,40}?\S)  # ", lambda match: f"{match[1]:<35} # ", text)


def write_starter(path: Path, units: str) -> None:
    """Raises InputError where the file exists or cannot be made."""
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(starter_text(path.stem, units))
    except FileExistsError:
        raise InputError(f"{path}: exists already, and is left as it is. Choose another name.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}. Check the folder.") from None
