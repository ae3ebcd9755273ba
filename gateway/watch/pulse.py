"""Whether a site is alive. Only readings show that it is: a gateway can connect and still be of no use."""

import math
from collections import deque
from dataclasses import dataclass, field

from gateway.quantities.display import duration
from gateway.watch.config import WatchConfig

MISSED_TELEMETRY = 3  # a site that reports seldom is silent only after this many of its intervals
GRACE_S = 90.0  # after a start, for sites to be heard: three of the default intervals
MOST_ARRIVALS = 5  # within `silent_after`. A poor mobile link drops less often


class Arrivals:
    """Of a client at the broker."""

    def __init__(self) -> None:
        self._times_s: deque[float] = deque([-math.inf] * MOST_ARRIVALS, MOST_ARRIVALS)
        self._frequent = False

    def note(self, now_s: float) -> None:
        self._times_s.append(now_s)

    def are_frequent(self, now_s: float, within_s: float) -> bool:
        """From the last of too many, until there has been none for as long."""
        self._frequent = now_s - self._times_s[-1 if self._frequent else 0] < within_s
        return self._frequent


@dataclass
class Pulse:
    heard_s: float
    interval_s: float = 0.0
    offline_s: float | None = None
    arrivals: Arrivals = field(default_factory=Arrivals)
    _stores: list[str] = field(default_factory=list)  # the last two that spoke, by turns
    _turned_s: float = -math.inf

    def patience_s(self, config: WatchConfig) -> float:
        return max(config.silent_after, MISSED_TELEMETRY * self.interval_s)

    def spoke(self, store: str | None, now_s: float) -> None:
        """A replaced gateway does not come back. A twin does."""
        if store and store not in self._stores[-1:]:
            self._turned_s = now_s if store in self._stores else self._turned_s
            self._stores = [*self._stores[-1:], store]

    def troubles(self, config: WatchConfig, site: str, now_s: float) -> dict[str, tuple[str, str]]:
        """By key, each with its title and what to do."""
        found, evidence = {}, ""
        if self.offline_s is not None and now_s - self.offline_s >= config.offline_after:
            evidence = "Its gateway has stopped or lost its link to the broker."
        elif now_s - self.heard_s >= self.patience_s(config):
            evidence = f"No reading has come from it for {duration(now_s - self.heard_s)}."
        if evidence:
            found["silent"] = (
                "site is silent",
                f"{evidence} If its controller has power it carries on, but no alarm can reach you. Check "
                f"the site's power and link. To stop reminders: siphonctl watch --ack {site}",
            )
        if self.arrivals.are_frequent(now_s, config.silent_after):
            found["restarts"] = (
                "gateway keeps reconnecting",
                "It may be crashing, and then finds no faults, or two gateways may be using its id. "
                "Look at its log.",
            )
        if now_s - self._turned_s < config.silent_after:
            found["twins"] = (
                "two gateways use this site's id",
                "They throw each other off the broker, and commands may reach the wrong one. "
                "Stop the copy, or give it another id.",
            )
        return found


OVER = {"silent": "heard from again", "restarts": "gateway stays connected", "twins": "one gateway again"}
