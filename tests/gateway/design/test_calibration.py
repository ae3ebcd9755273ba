import math
import random
import tomllib

import pytest
from pytest import approx
from scipy import stats

from gateway import design
from gateway.design.calibration.fitting import student_t
from gateway.errors import InputError
from gateway.site import site_from_dict
from gateway.site.hydraulics import SiphonModel, Storage
from gateway.tables import LOG_COLUMNS
from tests import muir
from tests.gateway.design.cases import minimal_site, profile
from tests.sites import make_site, site_document

MUIR_RUNS = [(head_m, litres / 1000) for head_m, litres, _ in muir.RUNS]
LONG = {"profile": profile((0, 1198.8), (40, 1204.7), (900, 1194.5))}
CURVE = site_document()["siphon"][0]["discharge_valve"]["loss_curve"]
STIFF_VALVE = {"discharge_valve": {"loss_curve": [[at, 1.4 * loss] for at, loss in CURVE]}}


@pytest.fixture(scope="module")
def muirs_rig():
    return site_from_dict(tomllib.loads(muir.SITE))


def measured(site, openings=(100,)):
    model = SiphonModel(site, site.siphons[0])
    return [(head, model.flow(1195 + head, 1195, at), at) for at in openings for head in (4, 5, 6, 8)]


def fitted(result):
    return {each.name: each.value for each in result.fitted}


def test_muirs_runs(muirs_rig):
    result = design.calibrate(muirs_rig, MUIR_RUNS)
    assert result.entrance_and_exit_loss == approx(2.48, abs=0.005)
    assert result.site_file_error.bias_pct == approx(8, abs=0.5)
    assert (result.held_out_error.mean_pct, result.held_out_error.worst_pct) == approx((3.7, 11), abs=0.05)
    assert result.rating.flow_at_1_m_m3_s == approx(5.30e-3, abs=5e-6)
    assert (result.most_sensitive_to, result.site_lines) == ("diameter", ["entrance_loss = 1.48"])


def test_the_intervals_hold_the_truth_about_19_times_in_20(muirs_rig):
    rng, model = random.Random(5), SiphonModel(muirs_rig, muirs_rig.siphons[0])
    losses = flows = 0
    for _ in range(150):
        runs = [(head, model.flow(head, 0) * rng.gauss(1, 0.02)) for head, _ in MUIR_RUNS[::2]]
        result = design.calibrate(muirs_rig, runs, fit="losses")
        losses += result.fitted[0].low <= 0.9 <= result.fitted[0].high
        row = result.rating_table[5]
        flows += row.low_m3_s <= model.flow(row.head_m, 0) * rng.gauss(1, 0.02) <= row.high_m3_s
    assert 135 <= losses <= 148
    assert 135 <= flows <= 148


def test_student_t_agrees_with_scipy():
    for freedom in (1, 2, 3, 4, 7, 30, 1000):
        assert student_t(freedom) == approx(stats.t.ppf(0.975, freedom), rel=0.002)


@pytest.mark.parametrize(
    ("believed", "true", "openings", "expected"),
    [
        ({}, {"entrance_loss": 3}, [100], {"entrance_loss": 3}),
        (LONG, {"friction": {"roughness": "0.3 mm"}}, [100], {"roughness_m": 3e-4}),
        (
            LONG | {"friction": {"method": "hazen-williams"}},
            {"friction": {"method": "hazen-williams", "c": 110}},
            [100],
            {"c": 110},
        ),
        (
            LONG | {"friction": {"method": "manning"}},
            {"friction": {"method": "manning", "n": 0.013}},
            [100],
            {"n": 0.013},
        ),
        ({}, {"diameter": "162 mm"}, [100], {"diameter_m": 0.162}),
        ({}, STIFF_VALVE, [35], {"valve_factor": 1.4}),
        ({}, STIFF_VALVE | {"entrance_loss": 2}, [35, 100], {"entrance_loss": 2, "valve_factor": 1.4}),
    ],
)
@pytest.mark.parametrize("units", ["si", "us"])
def test_the_truth_is_found_and_its_lines_reproduce_the_runs(believed, true, openings, expected, units):
    runs = measured(make_site(believed | true), openings)
    result = design.calibrate(make_site(believed, units=units), runs)
    assert fitted(result) == approx(expected, rel=0.002)
    lines = tomllib.loads("\n".join(result.site_lines))
    if "loss_curve" in lines:
        lines["discharge_valve"] = {"loss_curve": lines.pop("loss_curve")}
    again = measured(make_site(believed | lines), openings)
    assert [run[1] for run in again] == approx([run[1] for run in runs], rel=0.001)


def test_a_fit_that_is_forced_to_a_bound_says_so(mill_pond):
    result = design.calibrate(mill_pond, measured(make_site({"diameter": "170 mm"})), fit="losses")
    assert fitted(result) == {"entrance_loss": approx(0, abs=1e-9)}
    assert "limit of what is possible" in result.notes[0]


def test_one_run_gives_a_fit_without_intervals(muirs_rig):
    result = design.calibrate(muirs_rig, MUIR_RUNS[:1])
    assert result.fit_error.worst_pct < 0.01
    assert result.held_out_error is result.fitted[0].low is result.rating.low_m3_s is None


def test_the_rating_table_marks_what_was_not_measured(mill_pond):
    runs = measured(mill_pond)[:3]
    table = design.calibrate(mill_pond, runs).rating_table
    assert (table[0].head_m, table[-1].head_m) == (4, 8)
    assert [row.extrapolated for row in table] == [row.head_m > 6 for row in table]
    throttled = design.calibrate(mill_pond, runs, opening=40).rating_table
    assert all(row.extrapolated for row in throttled)
    assert throttled[-1].flow_m3_s == approx(design.check(mill_pond, 1203, 40).flow_m3_s, rel=1e-3)


def test_weir_readings(muirs_rig, tmp_path):
    path = tmp_path / "weir.csv"
    path.write_text("head_m,weir_head_mm\n0.291,144.9\n")
    assert design.calibrate(muirs_rig, path, weir_angle=30).runs[0].flow_m3_s == approx(2.93e-3, rel=2e-3)
    assert "90° V-notch" in design.calibrate(muirs_rig, path).notes[0]


def test_levels_give_the_head_down_to_a_free_outlet(mill_pond, tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("reservoir_level_m,outlet_level_m,flow_l_s\n1201,1190,68\n1201,1196,58\n1201,1196,0\n")
    assert [run.head_m for run in design.calibrate(mill_pond, path).runs] == approx([6.5, 5])


@pytest.mark.parametrize(
    ("site", "runs", "arguments", "words"),
    [
        (make_site(), [], {}, "0 runs"),
        (make_site(), [(5, 62.0)], {}, "units"),
        (make_site(), [(5, math.nan)], {}, "run 1"),
        (make_site(), [(5, 0.06)], {"fit": "luck"}, "cannot be fitted"),
        (make_site(), [(5, 0.06)], {"opening": 0}, "opening"),
        (make_site(count=2), [(5, 0.06)], {}, "--siphon"),
        (minimal_site(), [(5, 0.03, 40)], {}, "discharge_valve"),
        (make_site({"friction": {"method": "blasius"}}), [(5, 0.06)], {"fit": "friction"}, "no coefficient"),
    ],
)
def test_bad_input(site, runs, arguments, words):
    with pytest.raises(InputError, match=words):
        design.calibrate(site, runs, **arguments)


def write_log(path, site, opening_at, hours=48, inflow=0.0, broken=(0, 0), gap=(0, 0), weir=False):
    """A falling pond, logged every two minutes under waves. The prime is lost over the hours `broken`."""
    rng, storage, level_m = random.Random(7), Storage(site.reservoir.storage), site.reservoir.level
    model = SiphonModel(site, site.siphons[0])
    rows = [",".join(LOG_COLUMNS) + ",weir_head_m" * weir]
    for minute in range(0, hours * 60, 2):
        hour, opening = minute / 60, opening_at(minute / 60)
        primed = not broken[0] <= hour < broken[1]
        flow = model.flow(level_m, 1195, opening) * primed
        kpa = model.gauge_vacuum(level_m, flow) * 9.8 * primed
        time = f"2026-05-{1 + minute // 1440:02}T{minute // 60 % 24:02}:{minute % 60:02}:00Z"
        for siphon in site.siphons if not gap[0] <= hour < gap[1] else ():
            row = f"{time},{siphon.id},{level_m + rng.gauss(0, 0.01):.3f},1195.0,{kpa:.2f},{opening:.1f},0,0"
            rows.append(row + f",{(flow / 1.37) ** 0.4:.4f}" * weir)
        level_m -= (len(site.siphons) * flow - inflow) * 120 / storage.surface_m2(level_m)
    path.write_text("\n".join(rows) + "\n")
    return path


def test_a_logs_fall_gives_the_losses_through_a_lost_prime_and_a_gap(mill_pond, tmp_path):
    log = write_log(
        tmp_path / "log.csv", make_site({"entrance_loss": 3}), lambda _: 100, broken=(10, 14), gap=(30, 33)
    )
    result = design.calibrate(mill_pond, log)
    assert fitted(result) == {"entrance_loss": approx(3, abs=0.3)}
    assert result.fitted[0].low < 3 < result.fitted[0].high
    assert result.held_out_error.mean_pct < result.site_file_error.mean_pct / 2


def test_a_throttled_log_with_inflow_gives_the_valve(mill_pond, tmp_path):
    log = write_log(
        tmp_path / "log.csv", make_site(STIFF_VALVE), lambda hour: 42 + 3 * math.sin(hour), inflow=0.005
    )
    assert fitted(design.calibrate(mill_pond, log, inflow="5 L/s")) == {"valve_factor": approx(1.4, rel=0.05)}


def test_the_other_siphons_in_a_log_take_their_share_of_the_fall(tmp_path):
    log = write_log(tmp_path / "log.csv", make_site({"entrance_loss": 3}, 2), lambda _: 100, hours=24)
    assert fitted(design.calibrate(make_site(count=2), log, siphon="b")) == {
        "entrance_loss": approx(3, abs=0.3)
    }


def test_a_weir_in_the_log_needs_no_storage(tmp_path):
    log = write_log(tmp_path / "log.csv", make_site({"entrance_loss": 3}), lambda _: 100, hours=3, weir=True)
    result = design.calibrate(make_site(reservoir={"storage": None}), log)
    assert fitted(result) == {"entrance_loss": approx(3, abs=0.02)}


def test_a_log_without_a_fall_or_without_storage_is_refused(mill_pond, tmp_path):
    log = write_log(tmp_path / "log.csv", mill_pond, lambda _: 100, hours=6, inflow=0.079)
    with pytest.raises(InputError, match="no stretch"):
        design.calibrate(mill_pond, log)
    with pytest.raises(InputError, match="storage"):
        design.calibrate(make_site(reservoir={"storage": None}), log)


@pytest.mark.parametrize("method", ["manning", "hazen-williams"])
def test_no_wall_is_fitted_smoother_than_glass(method):
    site = make_site({"friction": {"method": method}})
    model = SiphonModel(site, site.siphons[0])
    runs = [(head, 1.35 * model.flow(1195 + head, 1195)) for head in (5, 6, 7)]
    assert [fitted.name for fitted in design.calibrate(site, runs).fitted] == ["diameter_m"]


def test_a_loss_that_no_entrance_has_is_named_as_such():
    assert "blockage" in " ".join(design.calibrate(make_site(), [(5.5, 0.015), (8, 0.018)]).notes)
