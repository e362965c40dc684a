"""The engine tells its user of refusals and questions with these errors, and words their lists with these helpers."""

from collections.abc import Iterable, Mapping, Sequence

MOST_ANSWERS = 100


class LongviewError(ValueError):
    """Some input cannot be used. The `message` names the cause and the remedy, and `key` is the setting to change.

    >>> import engine
    >>> try:
    ...     engine.run({"data": {"source": []}})
    ... except engine.LongviewError as error:
    ...     error.key, error.message
    ('data.source', 'The list of files is empty. Name at least one.')
    """

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.message = message
        self.key = key

    def __str__(self) -> str:
        return f"{self.key}: {self.message}" if self.key else self.message


class Busy(LongviewError):
    """Work that was turned away for lack of room, through no fault of its input. Asking again later mends it."""


class Ambiguous(LongviewError):
    """A file can be read in more than one way. Setting `key` settles it; `answers` maps its values to labels.

    `blank` is for an answer that must be typed: a value in which "?" stands for it, and what to ask for.
    """

    def __init__(
        self,
        message: str,
        key: str,
        answers: Mapping[str, str] | None = None,
        file: int = 0,
        blank: tuple[str, str] | None = None,
    ) -> None:
        super().__init__(message, key)
        self.answers, self.file, self.blank = dict(answers or {}), file, blank

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """A question that waits for its population is kept in the cache."""
        return type(self), (self.message, self.key, self.answers, self.file, self.blank)

    def __str__(self) -> str:
        values = [*self.answers, *([self.blank[0]] if self.blank and self.blank[0] != "?" else [])]
        if not values:
            return f"{self.message} Set {self.key}."
        shown = listed([f"'{value}'" if "=" in value else value for value in values], MOST_ANSWERS)
        text = f"{self.message} Set {self.key} to one of: {shown}."
        if any("=" in value for value in self.answers):  # a reading does not say what it would give
            text += f" In that order, they stand for: {' | '.join(list(self.answers.values())[:MOST_ANSWERS])}."
        return text


def spans(numbers: Iterable[int]) -> str:
    """Write whole numbers as runs, such as "1979, 1984–1986"."""
    runs: list[list[int]] = []
    for number in sorted({int(n) for n in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    words = [str(a) if a == b else f"{a}–{b}" for a, b in runs]
    return ", ".join(words if len(words) <= 9 else [*words[:8], "…", words[-1]])


def listed(items: Sequence[object], most: int) -> str:
    """List the first `most` items, as in "3, 4, 9, …"."""
    return ", ".join(map(str, items if len(items) <= most else [*items[:most], "…"]))


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 row" and "1,200 rows"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
