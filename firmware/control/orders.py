"""What the gateway has asked. All but `start` and `stop` are leases, which lapse if it goes away."""

from shared_model import messages

GREATEST_LEASE_S = 3600
TEST_FLAGS = messages.PUMP | messages.AIR_VALVE | messages.BREAKER_OPEN | messages.INTAKE_SHUT


class Orders:
    def __init__(self, own_share: float) -> None:
        self._own_share = self._lent_share = own_share
        self._share_until_s = 0
        self.test_flags = 0
        self.test_valve_pct = 0
        self.test_until_s = 0

    def share(self, now_s: int) -> float:
        """This siphon's part of the site's flow."""
        return self._lent_share if now_s < self._share_until_s else self._own_share

    def lease(self, now_s: int, name: str, arguments: list[str]) -> str:
        """Take a `share` or a `test`, or return the reason not to."""
        try:
            first, second = (int(argument) for argument in arguments)
        except ValueError:
            return "malformed"
        if name == "share" and 0 <= first <= 1000 and 0 <= second <= GREATEST_LEASE_S:
            self._lent_share, self._share_until_s = first / 1000, now_s + second
        elif name == "test" and 0 <= first <= TEST_FLAGS and 0 <= second <= 100:
            self.test_flags, self.test_valve_pct = first, second
            self.test_until_s = now_s + messages.TEST_LEASE_S
        else:
            return "malformed"
        return ""
