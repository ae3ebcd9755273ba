"""The running account of the vacuum: the healthy line, plus a departure from it, less the air."""

import math

from gateway.diagnosis.blocks import Block
from gateway.diagnosis.departure import Departure
from gateway.diagnosis.losses import Losses
from gateway.diagnosis.reading import Reading
from gateway.diagnosis.trend import Trend

GATE_M, GATE_SIGMAS = 0.03, 3.0  # a full chamber's reading further than this from the model is not learned
FIRST_GATE_SIGMAS = 4.0
LEAST_STEP_M = 0.12  # a smaller fall is left to count as air
SINK_ERROR_M_S = 1e-4  # 0.36 m/h, about the fastest that dissolved air fills a chamber
SINK_WANDER = 3e-13  # lets the rate change by a third of that in an hour
LEAST_PRESSURE = 0.05  # of the atmosphere's


class Account:
    def __init__(self, losses: Losses, reading: Reading) -> None:
        self.losses, self.reading, self.model = losses, reading, losses.model
        self.departure = Departure()
        self.depth = Trend(SINK_ERROR_M_S, SINK_WANDER)  # of the air
        self.raw_m = 0.0  # the last block's depth, unsmoothed
        self.anchored = False  # the model has met a chamber that was full, or taken to be
        self.confirmed = False  # and a purge has shown it so
        self.lift_m = self.head_m = 0.0
        self.reviewed_s = -math.inf
        self._flow_gain = 1.0

    def begin(self, block: Block) -> None:
        self.lift_m = self.model.top_m - block.level_m
        self.head_m = max(self.model.pipe.head(block.level_m, block.tailwater_m), 0.0)

    def departure_m(self) -> float:
        return self.departure.amount_m(self.losses.share, self.head_m)

    def apparent_air_m(self, block: Block) -> float:
        losses = self.losses
        dynamic_m = losses.share * self.head_m
        full_m = losses.offset_m + dynamic_m + losses.span * (self.lift_m + dynamic_m)
        if self.departure.cause:
            full_m += self.departure_m()
        return full_m - block.residual_m

    def restart(self, block: Block) -> None:
        self.raw_m = self.apparent_air_m(block)
        self.depth.restart(block.time_s, self.raw_m, block.error_m)

    def gate_m(self, error_m: float) -> float:
        sigmas = GATE_SIGMAS if self.anchored else FIRST_GATE_SIGMAS
        return GATE_M + sigmas * math.hypot(self.reading.model_error_m, error_m)

    def fit(self, block: Block, amount_m: float, pace_m_s: float = math.inf) -> None:
        self.departure.fit(block.time_s, amount_m, self.losses.share, self.head_m, pace_m_s)

    def chamber_is_full(self, block: Block, air_m: float, error_m: float, pace_m_s: float) -> None:
        """`air_m` seems to be there and is not: learn it if it is small, or else find it a cause."""
        losses = self.losses
        amount_m = self.departure_m() - air_m
        if self.departure.cause or abs(amount_m) > self.gate_m(error_m):
            self.fit(block, amount_m, pace_m_s)
        target_m = self.apparent_air_m(block)
        if self.departure.cause:
            error_m += GATE_M
        else:
            target_m += amount_m
            losses.note_surprise(amount_m, math.hypot(error_m, self.reading.model_error_m))
        losses.learn(
            lambda: (target_m - self.apparent_air_m(block), losses.gradient(losses.point, self.lift_m)),
            error_m,
        )

    def doubt(self, block: Block) -> None:
        """What was taken for a full chamber was not."""
        self.losses.doubt()
        self.review(block)

    def pressure_ratio(self, vacuum_m: float) -> float:
        return min(max(1 - vacuum_m / self.model.boiling_vacuum_m, LEAST_PRESSURE), 1.0)

    def review(self, block: Block) -> None:
        """The figures that cost too much to work out for every block."""
        losses = self.losses
        if self.reviewed_s > -math.inf:
            losses.age(block.time_s - self.reviewed_s)
        self.reviewed_s = block.time_s
        self.reading.model_error_m = losses.spread(losses.gradient(losses.point, self.lift_m))
        self._flow_gain = losses.flow_gain()

    def publish(self, block: Block) -> None:
        reading, losses, depth, found = self.reading, self.losses, self.depth, self.departure
        reading.valid, reading.time_s = True, block.time_s
        reading.level_m, reading.head_m = block.level_m, self.head_m
        reading.dynamic_m = losses.share * self.head_m
        reading.healthy_m = self.lift_m + reading.dynamic_m
        reading.departure_m = self.departure_m() if found.cause else 0.0
        gauge_error_m = losses.offset_m + (found.size if found.cause == "gauge" and found.settled else 0.0)
        reading.vacuum_m = self.lift_m + block.residual_m - gauge_error_m
        reading.pressure_ratio = self.pressure_ratio(reading.vacuum_m)
        reading.air_m = max(depth.value, 0.0)
        reading.air_error_m = math.sqrt(depth.variance + reading.model_error_m**2)
        reading.sinking_m_s, reading.sinking_error_m_s = depth.rate, math.sqrt(max(depth.rate_variance, 0.0))
        flow_m3_s = losses.point.book_flow_m3_s * self._flow_gain * found.flow_ratio(losses.share)
        reading.flow_m3_s = flow_m3_s * math.sqrt(self.head_m / losses.point.head_m) if flow_m3_s else 0.0
        # Past the chamber and the crown, the gauge falls only because the flow does.
        choked_m = reading.air_m - self.model.chamber_height_m - self.model.pipe.apex_diameter_m / 2
        if choked_m > 0 and reading.dynamic_m > 0:
            reading.flow_m3_s *= math.sqrt(max(1 - choked_m / reading.dynamic_m, 0.0))
