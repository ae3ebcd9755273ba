"""The columns of each kind of table, and the headings that they are known by.

A heading is listed only if it can hardly mean anything else. Its words may come in any order.
"""

from collections.abc import Set
from typing import NamedTuple

from gateway.tables import limits
from gateway.tables.headings import Role


class Form(NamedTuple):
    """A kind of table."""

    roles: tuple[Role, ...]
    needs: tuple[tuple[str, ...], ...]  # one role of each of these
    max_bytes: int
    max_rows: int
    recorded: bool = False  # by a logger, so that a damaged row is skipped where a typed one is refused
    typed_rows: int = 0  # a file no longer than this was typed, so its last line is whole without a line end

    def lacks(self, present: Set[str]) -> tuple[str, ...] | None:
        return next((choices for choices in self.needs if present.isdisjoint(choices)), None)


def _each(firsts: str, seconds: str) -> str:
    return ",".join(f"{first} {second}" for first in firsts.split(",") for second in seconds.split(","))


LENGTH = ("length",)
HEAD = ("length", "pressure")
_LEVELS = "level,elevation,stage,water level,water elevation,water surface elevation,surface elevation"
_ANY_LEVEL = _LEVELS + (
    ",wse,wsel,ws elevation,w s elevation,wl,rl,reduced level,water surface"
    ",niveau,nivel,wasserstand,pegel,cote,cota"
)
_UPSTREAM = _each("reservoir,pond,lake,pool,dam,upstream,headwater,hw", _LEVELS)
_DOWNSTREAM = (
    _each("outlet,tailwater,downstream,tail,tw", _LEVELS + ",depth") + ",tailwater,tail water,outlet"
)

TIME = Role(
    "time",
    ("duration",),
    (
        "time,date time,timestamp,time stamp,date and time,time day,zeit,uhrzeit,heure,hora,datum zeit,"
        + _each("time,date time,timestamp,datetime", "utc,gmt,local,iso,unix,epoch")
        + ",unix,epoch",
        "elapsed,elapsed time,t,ts,hour,hours,day,days,minute,minutes,seconds",
    ),
)
DATE = Role("date", (), ("date,date utc,date local,datum,fecha",))
ZONE = Role("zone", (), ("tz cd,tz,time zone,zone,utc offset",))
MILLISECONDS = Role("milliseconds", (), ("ms",))
HALF_DAY = Role("am_pm", (), ("am pm",))
CLOCK = (TIME, DATE, ZONE, MILLISECONDS, HALF_DAY)

FLOW = Role("flow", ("flow",), ("flow,flow rate,discharge,q,siphon flow,debit,caudal,abfluss,durchfluss",))
WEIR = Role(
    "weir_head",
    LENGTH,
    (_each("weir,notch,v notch,vnotch,v notch weir", "head,level,depth,h") + ",weir,v notch",),
)
VALVE = Role(
    "discharge_valve",
    ("fraction",),
    (
        "discharge valve",
        "valve,opening,valve opening,valve open,valve command,discharge valve opening,gate opening",
    ),
)

STORAGE = Form(
    (
        Role(
            "level",
            LENGTH,
            (f"elevation,{_UPSTREAM}", _ANY_LEVEL + ",contour,contour elevation,gauge height,hohe"),
        ),
        Role(
            "volume",
            ("volume",),
            (
                _each(
                    "cumulative,total,accumulated", "storage,volume,capacity,storage volume,storage capacity"
                ),
                "storage,volume,capacity,storage volume,storage capacity,contents,volumen,inhalt,"
                + _each("reservoir,pond,lake,water,stored,gross", "storage,volume,capacity"),
            ),
        ),
    ),
    (("level",), ("volume",)),
    limits.MAX_TABLE_BYTES,
    limits.MAX_TABLE_ROWS,
)
PROFILE = Form(
    (
        Role(
            "distance",
            LENGTH,
            (
                "distance along pipe,pipe distance,slope distance,distance from intake",
                "distance,cumulative distance,cumulative length,distanz,distancia",
                "station,sta,chainage",
            ),
        ),
        Role("horizontal_distance", LENGTH, ("horizontal distance,plan distance,horiz distance",)),
        Role(
            "elevation",
            LENGTH,
            (
                _each(
                    "pipe,axis,centreline,centerline,pipe axis,pipe centreline,pipe centerline,cl",
                    "elevation,level,rl",
                ),
                "elevation,level,z,rl,reduced level,height,hohe,cote,cota,altitude",
            ),
        ),
        Role(
            "loss",
            (),
            ("loss,k,loss k,loss coefficient,minor loss,minor loss k,fitting loss,k factor,bend k",),
        ),
        Role(
            "diameter",
            LENGTH,
            ("inside diameter,inner diameter,internal diameter,bore", "diameter,pipe diameter"),
        ),
    ),
    (("distance", "horizontal_distance"), ("elevation",)),
    limits.MAX_TABLE_BYTES,
    limits.MAX_PROFILE_POINTS,
)
RUNS = Form(
    (
        Role(
            "head",
            LENGTH,
            ("head,head difference,level difference,operating head,total head", "h,dh,delta h"),
        ),
        FLOW,
        WEIR,
        Role("reservoir_level", LENGTH, (_UPSTREAM + ",upstream,reservoir,headwater,hw", _ANY_LEVEL)),
        Role("outlet_level", LENGTH, (_DOWNSTREAM + ",downstream,tw",)),
        VALVE._replace(headings=(*VALVE.headings, "valve position")),
    ),
    (("head", "reservoir_level"), ("flow", "weir_head")),
    limits.MAX_TABLE_BYTES,
    limits.MAX_TABLE_ROWS,
)
INFLOW = Form(
    (*CLOCK, FLOW._replace(headings=("inflow,inflow rate", FLOW.headings[0] + ",streamflow,stream flow"))),
    (("time", "date"), ("flow",)),
    limits.MAX_INFLOW_BYTES,
    limits.MAX_INFLOW_ROWS,
    recorded=True,
    typed_rows=30,
)
LOG = Form(
    (
        *CLOCK,
        Role("siphon", (), ("siphon,siphon id,syphon",)),
        Role(
            "reservoir_level",
            HEAD,
            (
                "reservoir level",
                _UPSTREAM + ",reservoir,headwater",
                _ANY_LEVEL + ",gauge height",
                "depth,water depth,sensor depth,reservoir depth,pond depth,depth over sensor",
            ),
        ),
        Role("outlet_level", HEAD, ("outlet level", _DOWNSTREAM)),
        Role(
            "apex_vacuum",
            ("pressure", "length"),
            (
                "apex vacuum",
                "vacuum,vacuum gauge,vacuum head,vacuum pressure,apex vacuum head,"
                + _each("crest,crown,siphon,chamber", "vacuum"),
                _each(
                    "apex,crest,crown,siphon,chamber",
                    "pressure,absolute pressure,gauge pressure,absolute,gauge,pressure head",
                )
                + ",apex",
            ),
        ),
        VALVE,
        Role("pump", (), ("pump,pump on,pump state,pump status,pump running,vacuum pump,priming pump",)),
        Role("air_valve", (), ("air valve,air valve open,air valve state,air release valve,air release",)),
        Role("valve_position", ("fraction",), ("valve position,valve feedback",)),
        Role("water_temperature", ("temperature",), ("water temperature",)),
        Role(
            "barometer",
            ("pressure",),
            (
                "barometer,barometer pressure,absolute pressure barometer,air "
                "pressure,atmospheric pressure,bp",
            ),
        ),
        Role("supply_voltage", ("voltage",), ("supply,supply voltage",)),
        WEIR,
    ),
    (("time", "date"), ("reservoir_level", "apex_vacuum")),
    limits.MAX_LOG_BYTES,
    limits.MAX_LOG_ROWS,
    recorded=True,
)
