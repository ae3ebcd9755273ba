"""How far a siphon may be opened before it boils, collapses or draws a vortex."""

import math
from collections.abc import Sequence

from gateway.site.hydraulics import SiphonModel
from shared_model import limits
from shared_model.pipe import Pipe

Point = Sequence[float]


class Throttle:
    def __init__(self, model: SiphonModel) -> None:
        self.model = model
        pipe = model.pipe
        self.outline = [model.points[i] for i in outline(model.points)]
        self._pipe = Pipe(
            self.outline,
            pipe.method,
            pipe.coefficient,
            pipe.entrance_loss,
            pipe.exit_loss,
            model.site.reservoir.water_temperature,
        )

    def flow_within_vacuum(self, level_m: float, vacuum_m: float, flow_m3_s: float, chamber: bool) -> float:
        """The greatest flow, up to the one given, that keeps every point's vacuum within `vacuum_m`."""
        model, flow = self.model, flow_m3_s
        for _ in range(30):  # resistance changes slowly with flow, so this settles from above
            rows = [(z, resistance) for _, z, resistance in self._pipe.stations(flow)]
            if chamber and model.chamber_height_m:
                rows.append((model.top_m, model.pipe.apex_resistance(flow)))
            squared = min((vacuum_m + level_m - z) / resistance for z, resistance in rows)
            if squared <= 0:
                return 0.0
            last, flow = flow, min(flow, math.sqrt(squared))
            if flow >= last * (1 - 1e-6):
                break
        return flow

    def flow_within_submergence(self, level_m: float) -> float:
        model = self.model
        speed = limits.greatest_intake_speed(level_m - model.pipe.intake_m, model.points[0][3])
        if speed > 0 and model.siphon.intake.vortex_suppressor:
            return math.inf
        return speed * model.intake_area_m2

    def safe_flow(self, level_m: float, open_flow_m3_s: float) -> tuple[float, str]:
        """The flow that the controller's limits allow, and the name of the one that binds."""
        model = self.model
        if open_flow_m3_s <= 0:
            return 0.0, "head"
        flow, cause = open_flow_m3_s, "open"
        if (calm := self.flow_within_submergence(level_m)) < flow:
            flow, cause = calm, "submergence"
        # The controller holds its gauge, in the top of the chamber, to the lesser of these too.
        vacuum_m, name = model.boiling_vacuum_m - model.site.limits.vapour_margin, "vapour"
        if model.collapse_vacuum_m is not None and model.collapse_vacuum_m < vacuum_m:
            vacuum_m, name = model.collapse_vacuum_m, "collapse"
        allowed = self.flow_within_vacuum(level_m, vacuum_m, flow, chamber=True)
        return (allowed, name) if allowed < flow else (flow, cause)

    def opening_for(self, level_m: float, flow_m3_s: float) -> float | None:
        """The opening, rounded down to a tenth of a per cent, that gives this flow. None without a valve."""
        model = self.model
        if model.valve is None:
            return None
        tailwater_m = model.site.outlet.level
        if flow_m3_s > 0 and flow_m3_s >= model.flow(level_m, tailwater_m):
            return 100.0
        # The hair under keeps a flow that lies exactly on a limit on its passing side.
        loss = model.pipe.valve_loss_for(flow_m3_s * (1 - 1e-5), level_m, tailwater_m)
        return math.floor(model.valve.opening(loss) * 10) / 10


def outline(points: Sequence[Point]) -> list[int]:
    """The indices of the points at which the vacuum can peak, with those that change the pipe.

    Between fittings the grade line is straight, so only the upper convex hull of a survey matters.
    """
    kept = [0]
    fixed = 1  # so many of the kept points can no longer be dropped
    for i in range(1, len(points)):
        x, z, loss, diameter = points[i]
        while len(kept) > fixed:
            (x0, z0, *_), (x1, z1, *_) = points[kept[-2]], points[kept[-1]]
            if (z1 - z0) * (x - x0) > (z - z0) * (x1 - x0):
                break
            kept.pop()
        kept.append(i)
        if loss or diameter != points[i - 1][3]:
            fixed = len(kept)
    return kept
