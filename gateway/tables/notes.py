"""What a reader assumed and what it skipped, for the user to see."""

import json

SHOWN_CHARACTERS = 60


def quoted(text: str, longest: int = SHOWN_CHARACTERS) -> str:
    """A user's text in quotes for a message: short, and with nothing that a terminal would obey."""
    short = text if len(text) <= longest else text[: longest - 1] + "…"
    return printable(json.dumps(short, ensure_ascii=False))


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


class Notes:
    """Statements, and tallies that keep only their first example, so that memory stays flat."""

    def __init__(self) -> None:
        self._statements: dict[str, None] = {}
        self._tallies: dict[str, tuple[int, int, str]] = {}

    def say(self, statement: str) -> None:
        self._statements[statement] = None

    def count(self, what: str, line: int, example: str = "") -> None:
        count, line, example = self._tallies.get(what, (0, line, example))
        self._tallies[what] = (count + 1, line, example)

    def start_again(self) -> None:
        """Before another pass over the file, which will count the same things."""
        self._tallies.clear()

    def lines(self) -> list[str]:
        tallies = [
            f"{what}: {count}, {'the first ' if count > 1 else ''}on line {line}"
            + (f" ({quoted(example)})." if example else ".")
            for what, (count, line, example) in self._tallies.items()
        ]
        return [*self._statements, *tallies]
