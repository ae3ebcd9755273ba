"""Sites as release 0.1.0 knew them. They stand apart from the examples, which may change."""

from gateway.site import site_from_dict


def points(*rows):
    keys = ("distance", "elevation", "loss", "diameter")
    return [dict(zip(keys, row, strict=False)) for row in rows]


RESERVOIR = {
    "level": "103 m",
    "target": "101 m",
    "max_drawdown_rate": "0.3 m/day",
    "storage": [["98 m", "0 m^3"], ["101.5 m", "21000 m^3"], ["104 m", "50000 m^3"]],
}
SIPHON = {
    "id": "a",
    "material": "hdpe",
    "diameter": "150 mm",
    "dimension_ratio": 11,
    "profile": points(("0 m", "99 m"), ("20 m", "104.6 m", 0.2), ("23 m", "104.5 m"), ("62 m", "95 m")),
    "air_chamber": {"height": "0.6 m", "diameter": "200 mm"},
    "priming": {"capacity": "100 L/min", "ultimate_vacuum": "78 kPa"},
    "discharge_valve": {},
}


def released_site(siphons=({},), **tables):
    """Each of `siphons` replaces keys of SIPHON, or removes them by None."""
    merged = [{key: value for key, value in (SIPHON | each).items() if value is not None} for each in siphons]
    document = {"format": 1, "id": "pond", "reservoir": RESERVOIR, "outlet": {"level": "95.5 m"}}
    return site_from_dict(document | {"siphon": merged} | tables)


EVERY_SENSOR = {
    "reservoir_level": {"at_4ma": "100 m", "at_20ma": "105 m", "channel": 1},
    "outlet_level": {"channel": 0},
    "apex_vacuum": {"at_4ma": "100 kPa", "at_20ma": "0 kPa"},
    **{name: {} for name in ("valve_position", "water_temperature", "barometer", "supply_voltage")},
    "weir_head": {"angle": "60 deg"},
    "chamber_switch": True,
    "low_level_float": "100.95 m",
}
SITES = {
    "plain": {},
    "no storage": {"reservoir": {"level": "103 m", "target": "101 m"}},
    "long storage table": {
        "reservoir": RESERVOIR
        | {"storage": [[f"{100 + i / 16} m", f"{i * i + 500 * i} m^3"] for i in range(70)]}
    },
    "high, warm and limited": {
        "altitude": "2400 m",
        "reservoir": RESERVOIR | {"water_temperature": "77 degF"},
        "outlet": {"level": "95.5 m", "max_level": "96 m"},
        "limits": {"max_flow": "1.2 cfs", "vapour_margin": "1 m", "low_supply": "23 V", "freezing": "2 degC"},
        "control": {
            "on_freeze": "drain",
            "on_sensor_loss": "stop",
            "blind_time": "2 h",
            "restart_above": "4 in",
        },
    },
    "every part": {
        "siphons": [
            {
                "sensors": EVERY_SENSOR,
                "vacuum_breaker": {"normally_open": True},
                "board": {"relays": "active-low", "shunt_ohms": 120, "pins": {"sda": 6, "scl": 7}},
                "discharge_valve": {"actuator": "4-20mA", "spring_return": True, "travel_time": "75 s"},
            }
        ]
    },
    "filled steel": {
        "siphons": [
            {
                "material": "steel",
                "diameter": "12 in",
                "dimension_ratio": None,
                "air_chamber": None,
                "friction": {"method": "hazen-williams"},
                "priming": {"method": "fill", "capacity": "5 L/s", "longest_run": "40 min"},
                "intake": {"type": "tee", "valve": "motorised", "vortex_suppressor": True},
                "discharge_valve": {"type": "gate", "travel_time": "2 min"},
            }
        ]
    },
    "long, with a reducer": {
        "siphons": [
            {
                "material": "pvc",
                "dimension_ratio": 35,
                "joints": "gasketed",
                "friction": {"method": "manning"},
                "entrance_loss": "bellmouth",
                "profile": points(
                    ("0 m", "99 m"),
                    ("90 m", "99.2 m"),
                    ("130 m", "104.4 m", 0.3),
                    ("200 m", "104.2 m", 0.1, "125 mm"),
                    ("420 m", "96.5 m"),
                ),
                "discharge_valve": {"loss_curve": [[100, 0.4], [50, 20], [20, 900]], "travel_time": "8 s"},
            }
        ]
    },
    "three unlike": {
        "siphons": [
            {},
            {"id": "b", "diameter": "200 mm", "friction": {"method": "blasius"}},
            {"id": "c", "material": "aluminium", "dimension_ratio": None, "diameter": "4 in"},
        ]
    },
}
