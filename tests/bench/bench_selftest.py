"""The self-test on drawn sites: does a sound panel pass, is its valve timed, and is each miswiring named?

python -m tests.bench.bench_selftest [FIRST_SEED [SITES]]
"""

import copy
import sys
from collections import Counter, defaultdict
from random import Random
from statistics import median

from gateway.board.wiring import channels
from gateway.site import site_from_dict
from simulator.campaign.sites import Wish, draw_site
from tests.gateway.selftest.panel import Dam, invert_relays, swap_inputs, swap_relays

FIRST_SEED, SITES = 310_000, 30
LEAK_OF_CHAMBER = 1 / 1200  # a second


def with_range(document, sensor, change):
    site = site_from_dict(document)
    loop = channels(site, site.siphons[0])[sensor]
    unit = "Pa" if sensor == "apex_vacuum" else "m"
    low, high = change(loop.at_4ma, loop.at_20ma)
    changed = copy.deepcopy(document)
    sensors = changed["siphon"][0].setdefault("sensors", {})
    sensors[sensor] = {"at_4ma": f"{low} {unit}", "at_20ma": f"{high} {unit}"}
    return {"true_site": site_from_dict(changed)}


def faults(document, random):
    """name: (how the dam differs, the cause that must be named)"""
    sensor = random.choice(["reservoir_level", "outlet_level", "apex_vacuum"])
    gain = random.choice([0.625, 1.6])
    wrong = (
        (lambda low, high: (low * gain, high * gain))
        if sensor == "apex_vacuum"
        else (lambda low, high: (low, low + (high - low) * gain))
    )
    found = {
        "swapped channels": ({"miswire": swap_inputs(*random.sample(range(3), 2))}, "swapped_channels"),
        "reversed relays": ({"miswire": invert_relays()}, "reversed_polarity"),
        "reversed range": (with_range(document, sensor, lambda low, high: (high, low)), "reversed_polarity"),
        "wrong range": (with_range(document, sensor, wrong), "wrong_range"),
    }
    if site_from_dict(document).siphons[0].discharge_valve.actuator == "open-close":
        found["exchanged valve"] = ({"miswire": swap_relays("valve_open", "valve_shut")}, "reversed_polarity")
    return found


def timing_errors(dam, check):
    """Of the opening and the closing stroke, as parts, and of the start delay, in seconds."""
    valve, habits, values = dam.true.valve, dam.true.motor.habits, check.values
    errors = {}
    for key, pct_s in (("travel_time_s", valve.opening_pct_s), ("closing_time_s", valve.shutting_pct_s)):
        if key in values:
            errors[key] = abs(values[key] * pct_s / 100 - 1)
    if "start_delay_s" in values:
        errors["start_delay_s"] = abs(values["start_delay_s"] - (habits.delay_ms - habits.coast_ms) / 1000)
    return errors


def in_ordinary_conditions(first_seed, sites):
    """Each site with position feedback and without. Returns the number of sound panels that failed."""
    failed = 0
    for source, feedback in (("feedback", {"valve_position": {}}), ("the gauge", {})):
        errors, minutes, passed, pulsed = defaultdict(list), [], 0, 0
        for seed in range(first_seed, first_seed + sites):
            document = draw_site(seed, Wish())
            siphon = document["siphon"][0]
            sensors = {
                name: loop for name, loop in siphon.get("sensors", {}).items() if name != "valve_position"
            }
            site = site_from_dict(document | {"siphon": [siphon | {"sensors": sensors | feedback}]})
            dam = Dam(site, seed=seed, conditions="ordinary")
            checks = dam.selftest()
            minutes.append(dam.plant.time_s / 60)
            passed += dam.report.ok
            for check in checks.values():
                if check.status == "fail":
                    print(f"  seed {seed}, ordinary, {source}: {check.name}: {check.message}")
            if "valve_timing" in checks:
                pulsed += 1
                for key, error in timing_errors(dam, checks["valve_timing"]).items():
                    errors[key].append(error)
        failed += sites - passed
        print(
            f"ordinary conditions, by {source}: {passed} of {sites} sound panels passed (target: all), "
            f"in a median of {median(minutes):.0f} simulated minutes and at most {max(minutes):.0f}"
        )
        for key, found in errors.items():
            print(
                f"  {key}: {len(found)} of {pulsed} measured; "
                f"median error {median(found):.3f}, worst {max(found):.3f}"
            )
    return failed


def main(first_seed=FIRST_SEED, sites=SITES):
    tried, failed, warned, named = (Counter() for _ in range(4))
    minutes, leak_errors = [], []
    for seed in range(first_seed, first_seed + sites):
        document = draw_site(seed, Wish())
        document["siphon"] = document["siphon"][:1]
        site = site_from_dict(document)
        dam = Dam(site, seed=seed)
        tried["sound"] += 1
        if failures := dam.failures():
            failed["sound"] += 1
            print(f"  seed {seed}, sound: {failures}")
        minutes.append(dam.plant.time_s / 60)
        for name, (change, cause) in faults(document, Random(seed)).items():
            checks = Dam(site, seed=seed, **change).selftest().values()
            failures = {check.name: check.cause for check in checks if check.status == "fail"}
            tried[name] += 1
            failed[name] += bool(failures)
            warned[name] += not failures and any(check.cause == cause for check in checks)
            named[name] += cause in failures.values()
            if cause not in failures.values():
                print(f"  seed {seed}, {name}: {failures or 'no check failed'}")
        if site.siphons[0].air_chamber:
            rate = dam.true.pipe.chamber_m3 * LEAK_OF_CHAMBER
            leaky = Dam(site, seed=seed, event=[{"fault": "air_leak", "rate": f"{rate} m^3/s"}])
            leak_errors.append(abs(leaky.selftest()["vacuum_hold"].values.get("leak_m3_s", 0) / rate - 1))

    print(f"sound panels passed: {tried['sound'] - failed['sound']} of {tried['sound']} (target: all)")
    for name in list(tried)[1:]:
        print(
            f"{name}: of {tried[name]}, failed {failed[name]} with the cause named in {named[name]}, "
            f"only warned of it {warned[name]} (target: none goes unremarked)"
        )
    print(f"leak rate error: median {median(leak_errors):.0%}, worst {max(leak_errors):.0%}")
    print(f"simulated minutes for a sound panel: median {median(minutes):.0f}, longest {max(minutes):.0f}")
    failed["sound"] += in_ordinary_conditions(first_seed, sites)
    return int(
        failed["sound"] > 0 or any(failed[name] + warned[name] < tried[name] for name in list(tried)[1:])
    )


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
