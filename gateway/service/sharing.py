"""Lets the siphons that run make up for one that cannot.

Each board has a fixed share of the site's flow, which is all that it needs without a gateway. The gateway
lends the share of a siphon that is not running to the others, on a lease that lapses if it goes away.
"""

from gateway.board.control_settings import full_flows
from gateway.samples import Sample
from gateway.site import Site
from shared_model.messages import PRIMED

LEASE_S = 300
RENEW_S = 100
PATIENCE_S = 60  # a short stop is made up from the level's own credit, with no valve moved
HANDOVER_S = 45  # for the valves that give up flow to close, before others take it


class Sharing:
    def __init__(self, site: Site) -> None:
        flows = full_flows(site) if len(site.siphons) > 1 else {}
        self._own = {name: flow / sum(flows.values()) for name, flow in flows.items()}
        self._granted = dict(self._own)
        self._ran_s: dict[str, float] = {}
        self._sent_s: dict[str, float] = {}
        self._raise_s = 0.0

    def step(self, now_s: float, latest: dict[str, Sample | None]) -> list[tuple[str, str]]:
        """The commands to send now, as (siphon, text). `latest` has None for a board that is not heard."""
        if not self._own:
            return []
        wanted = self._wanted(now_s, latest)
        if any(share < self._granted[name] - 1e-6 for name, share in wanted.items()):
            self._raise_s = now_s + HANDOVER_S
        commands = []
        for name, share in wanted.items():
            granted = self._granted[name]
            if share > granted and now_s < self._raise_s:
                share = granted
            lent = abs(share - self._own[name]) > 1e-6
            changed = abs(share - granted) > 1e-6
            self._granted[name] = share
            if latest.get(name) and (changed or (lent and now_s - self._sent_s.get(name, now_s) >= RENEW_S)):
                self._sent_s[name] = now_s
                commands.append((name, f"share,{int(share * 1000)},{LEASE_S}"))
        return commands

    def _wanted(self, now_s: float, latest: dict[str, Sample | None]) -> dict[str, float]:
        running: list[str] = []
        idle: list[str] = []
        shares: dict[str, float] = {}
        for name, own in self._own.items():
            sample = latest.get(name)
            if sample is None:
                # It may well be flowing: on its lease while that lasts, and then on its own share.
                leased = now_s - self._sent_s.get(name, -LEASE_S) < LEASE_S
                shares[name] = max(own, self._granted[name]) if leased else own
                continue
            if sample.flags & PRIMED or name not in self._ran_s:
                self._ran_s[name] = now_s
            (running if now_s - self._ran_s[name] < PATIENCE_S else idle).append(name)
        if not running:
            return {**self._own, **shares}
        left = max(0.0, 1 - sum(shares.values())) / sum(self._own[name] for name in running)
        return {**shares, **dict.fromkeys(idle, 0.0), **{name: self._own[name] * left for name in running}}
