"""sensor_fault: one alarm for every sensor that is dead, frozen or at odds with the others."""

from collections.abc import Collection

from gateway.alarms.delays import Alarms
from gateway.diagnosis import numbers as n
from gateway.diagnosis.channel import Channel
from gateway.quantities.display import Display, duration
from gateway.samples import Sample
from gateway.site.hydraulics import SiphonModel
from shared_model import messages

_NAMES = (
    "reservoir level sensor",
    "outlet level sensor",
    "vacuum gauge",
    "valve position sensor",
    "water thermometer",
    "barometer",
    "supply voltage sensor",
    "weir level sensor",
)
_QUALITIES = {
    messages.LOOP_LOW: "has too little loop current. Look for a cut cable, a loose terminal or a blown fuse.",
    messages.LOOP_HIGH: "has too much loop current. Look for a short, or water in its cable.",
    messages.FROZEN: "has stopped changing. Look for ice, silt or a failed transmitter. The controller "
    "trusts it again when it moves, or at `siphonctl start`.",
    messages.JUMPED: "jumped further than water can move. Look whether it has been moved, and at its "
    "cable. The controller trusts it again when it comes back, or at `siphonctl start`: read the staff gauge "
    "first.",
    messages.NO_ANSWER: "cannot be read: its converter does not answer. Look at the wiring of the ADS1115.",
}


class SensorCheck:
    """`absent` names the sensors of `messages.SENSORS` that a log has no column for."""

    def __init__(self, model: SiphonModel, alarms: Alarms, show: Display, absent: Collection[str]) -> None:
        self._alarms, self._show = alarms, show
        pipe, priming = model.pipe, model.siphon.priming
        highest_m = model.top_m + n.BEYOND_PIPE_M
        self.level = Channel(
            pipe.intake_m - n.BEYOND_PIPE_M, highest_m, n.COARSE_M, n.LEVEL_JUMP_M, n.LEVEL_SPEED_M_S
        )
        self.outlet = Channel(
            min(pipe.outlet_m, model.site.outlet.level) - n.BEYOND_PIPE_M, highest_m, n.COARSE_M
        )
        flooded_m = max(model.site.reservoir.level - model.invert_m, 0.0)
        least_kpa = n.LEAST_VACUUM_KPA - flooded_m * model.pascals_per_metre / 1000
        if priming and priming.method == "fill":
            least_kpa = -n.FILL_PRESSURE_KPA
        self.vacuum = Channel(least_kpa, n.MOST_VACUUM * model.air_pressure_pa / 1000, n.COARSE_KPA)
        channels = enumerate((self.level, self.outlet, self.vacuum))
        self._fitted = [(i, channel) for i, channel in channels if messages.SENSORS[i] not in absent]
        self._qualities = ""
        self._board_saw_jump = False
        self._optional_bad_since_s: dict[int, float] = {}
        self._first_s: float | None = None
        self._faulty: list[int] = []
        self._disagreement = ""

    def step(self, sample: Sample, flowing: bool, disagreement: str | None) -> None:
        """`disagreement` describes readings that do not fit each other; None if that is not known yet."""
        now_s = sample.elapsed_s
        if self._first_s is None:
            self._first_s = now_s
        self.outlet.excuse()  # a tailwater may really stand still
        if not flowing:
            self.level.excuse()
            self.vacuum.excuse()
        faulty = [i for i, channel in self._fitted if channel.fault and not self._at_rest(channel)]
        if sample.qualities:
            self._follow_board(sample.qualities[0])
            # Calm water also stands still while inflow matches the flow. The board's throttling shows which.
            calm = sample.qualities[0] == messages.FROZEN and self.level.proven and not self.level.noisy
            if calm and now_s - self.level.since_s < n.CALM_TEST_S and messages.LEVEL in faulty:
                faulty.remove(messages.LEVEL)
            faulty += self._faulty_optional(now_s, sample.qualities)
        self._qualities = sample.qualities
        changed = faulty != self._faulty
        self._faulty, self._disagreement = faulty, disagreement or ""

        present: bool | None = bool(faulty or disagreement)
        if not present and "sensor_fault" in self._alarms.active:  # perhaps from before a restart
            early = now_s - self._first_s < n.PROOF_S
            unproven = [
                each for _, each in self._fitted if not each.proven and (early or each is not self.outlet)
            ]
            present = None if unproven or (early and disagreement is None) else False
        if changed and faulty:
            self._alarms.reword("sensor_fault", self._describe())
        self._alarms.judge("sensor_fault", present, self._describe)

    def _follow_board(self, level_quality: str) -> None:
        """The board trusts a jumped level again when it comes back, or when somebody vouches for it."""
        if level_quality == messages.JUMPED:
            self._board_saw_jump = True
        elif self._board_saw_jump and level_quality == messages.GOOD:
            self._board_saw_jump = False
            self.level.accept_jump()

    def _at_rest(self, channel: Channel) -> bool:
        return channel is self.vacuum and channel.fault == "frozen" and channel.last < n.AT_REST_KPA

    def _faulty_optional(self, now_s: float, qualities: str) -> list[int]:
        if qualities != self._qualities:
            bad = [i for i, quality in enumerate(qualities[: len(_NAMES)]) if i > 2 and quality in _QUALITIES]
            self._optional_bad_since_s = {i: self._optional_bad_since_s.get(i, now_s) for i in bad}
        since = self._optional_bad_since_s
        return [i for i, began_s in since.items() if now_s - began_s >= n.MISSING_S]

    def _describe(self) -> str:
        if not self._faulty:
            return self._disagreement
        text = " The ".join(f"{_NAMES[i]} {self._symptom(i)}" for i in self._faulty)
        blind = " Air and a lost prime cannot be seen meanwhile." if messages.VACUUM in self._faulty else ""
        return f"the {text}{blind}"

    def _symptom(self, index: int) -> str:
        if (quality := self._qualities[index : index + 1]) in _QUALITIES:
            return _QUALITIES[quality]
        channel = (self.level, self.outlet, self.vacuum)[index]
        lasted = duration(self._alarms.now_s - channel.since_s)

        def show(value: float) -> str:
            return (
                self._show("vacuum", value * 1000) if channel is self.vacuum else self._show("length", value)
            )

        if channel.fault == "frozen":
            return (
                f"has read exactly {show(channel.last)} for {lasted}. Look for ice, silt or a failed "
                "transmitter."
            )
        if channel.fault == "range":
            return f"reads {show(channel.rejected)}, which cannot be. Look at its wiring, range and datum."
        if channel.fault == "jump":
            return (
                f"jumped from {show(channel.last)} to {show(channel.rejected)}, faster than water can. "
                "Look whether it has been moved, and at its cable."
            )
        return f"has given no reading for {lasted}. Look at its cable, terminals and supply."
