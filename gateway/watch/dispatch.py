"""Each recipient's tray, and what of them has yet to be stored. No clock, no I/O."""

from collections.abc import Iterator, Mapping
from itertools import count

from gateway.watch.notices import Notice, Parcel, Tray
from gateway.watch.roster import Roster


class Dispatch:
    """`recipients` has each contact's. In `unsaved`, None deletes the notice of that number."""

    def __init__(
        self,
        roster: Roster,
        recipients: Mapping[str, list[str]],
        waiting: list[tuple[int, str, Notice]],
        patience_s: float,
    ) -> None:
        self.trays = {name: Tray() for names in recipients.values() for name in names}
        self.unsaved: dict[int, tuple[str, Notice] | None] = {}
        self._roster, self._recipients, self._patience_s = roster, recipients, patience_s
        self._numbers = count(waiting[-1][0] + 1 if waiting else 1)
        self._failing_s: dict[str, float] = {}
        for number, name, notice in waiting:
            if name in self.trays:
                self.unsaved.update(dict.fromkeys(self.trays[name].add(number, notice)))
            else:
                self.unsaved[number] = None
        for key in roster.own_troubles():
            if key.startswith("contact/") and key.removeprefix("contact/") not in self.trays:
                roster.own_trouble_over(key, f"{key.removeprefix('contact/')} is no longer a contact")

    @property
    def can_deliver(self) -> bool:
        return len(self._failing_s) < len(self.trays)

    def sort(self) -> list[Notice]:
        """Takes the roster's notices, and returns them."""
        taken, self._roster.notices = self._roster.notices, []
        for notice, contacts in taken:
            for name in (name for contact in contacts for name in self._recipients.get(contact, ())):
                if not (notice.kind == "reminder" and self.trays[name].holds(notice.subject)):
                    number = next(self._numbers)
                    self.unsaved[number] = (name, notice)
                    self.unsaved.update(dict.fromkeys(self.trays[name].add(number, notice)))
        return [notice for notice, _ in taken]

    def parcels(self, now_s: float) -> Iterator[tuple[str, Parcel]]:
        """Each must be settled."""
        for name, tray in self.trays.items():
            if tray.waiting and (parcel := tray.take(now_s)):
                yield name, parcel

    def settle(self, name: str, parcel: Parcel, delivered: bool, now_s: float) -> None:
        self.trays[name].settle(parcel, delivered, now_s)
        if delivered:
            self.unsaved.update(dict.fromkeys(parcel.numbers))
            self._failing_s.pop(name, None)
            self._roster.own_trouble_over(f"contact/{name}", f"{name} can be notified again")
        elif now_s - self._failing_s.setdefault(name, now_s) >= self._patience_s:
            message = "Their service refuses or does not answer, so they are told of no alarm."
            self._roster.own_trouble(f"contact/{name}", f"{name} cannot be notified", message, now_s)
