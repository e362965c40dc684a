"""A source's reading as a whole: its keys in the scenario, changes to it, and its memory in the workspace."""

from collections.abc import Mapping
from typing import Any

from ..pipeline import Pipeline
from ..read import recall
from ..read.stage import READERS, reading_keys
from ..scenario import Scenario
from ..scenario.reading import Reading
from ..store.cache import digest


def changes_made(scenario: Scenario, role: str) -> dict[str, Any]:
    """Return the scenario's keys that say how one source is read, where they are set."""
    return {key: value for key in reading_keys(role) if (value := scenario.get(key)) is not None}


def amended(run: Pipeline, role: str, sheet: int | None, name: str, value: str | None) -> dict[str, Any]:
    """Return the keys to change for one entry of the reading: for a sheet, by its position, or for them all."""
    kind, book = READERS[role].kind, run.get(READERS[role].book)
    reading, changes = Reading.parse(run.given.get(kind.reading_key)), dict[str, Any]()
    if sheet is None:
        for rule in reading.rules:
            reading = reading.amended(rule.file, rule.sheet, {name: None})
        reading = reading.amended(None, None, {name: value})
    else:
        chosen = book.sheets[sheet]
        alone = sum(other.file == chosen.file for other in book.sheets) == 1
        reading = reading.amended(
            chosen.file if len(book.files) > 1 else None, None if alone else chosen.name, {name: value}
        )
    # An older key for the same thing would win over the reading.
    older = f"{kind.section}.{'years_are' if name == 'years' else name}"
    if older in reading_keys(role) and (entries := run.given.get(older)) is not None:
        changes[older] = None
        if sheet is not None and isinstance(entries, tuple) and len(book.files) > 1:
            spread = entries * (len(book.files) // len(entries))
            changes[older] = [
                None if file == book.sheets[sheet].file else entry
                for file, entry in zip(book.files, spread, strict=False)
            ]
    return changes | {kind.reading_key: str(reading) or None}


def retyped(scenario: Scenario, role: str, text: str) -> dict[str, Any]:
    """Return the change for a reading that was edited as text. What it said of words by their fingerprints was not
    shown, and is kept."""
    key = READERS[role].kind.reading_key
    reading = Reading.parse(scenario.change({key: text}).get(key))
    for rule in Reading.parse(scenario.get(key)).split_fingerprints()[1].rules:
        reading = reading.amended(rule.file, rule.sheet, rule.entries)
    return {key: str(reading) or None}


def _memory_key(role: str, signatures: Mapping[str, str]) -> str | None:
    return digest(role, sorted(signatures.values()))[:20] if all(signatures.values()) else None


def _memory(run: Pipeline, role: str) -> dict[str, Any]:
    book = run.get(READERS[role].book)
    return {
        "name": run.dataset(role).label,
        "files": recall.signatures(book),
        "last_rows": recall.last_rows(book),
        "keys": changes_made(run.given, role),
    }


def remember(run: Pipeline, role: str) -> None:
    """Keep a source's reading in the workspace, so that it can be offered for files with the same headers."""
    content = _memory(run, role)
    if (key := _memory_key(role, content["files"])) and content["keys"]:
        run.library.workspace.store_reading(key, content)


def remembered(run: Pipeline, role: str) -> tuple[str, dict[str, Any]] | None:
    """Return the name of an earlier source with the same headers, and its reading as changes for this one."""
    key = _memory_key(role, recall.signatures(run.get(READERS[role].book)))
    stored = run.library.workspace.reading(key) if key else None
    return _fitted(stored, run, role) if stored else None


def reading_from(earlier: Pipeline, run: Pipeline, role: str) -> dict[str, Any] | None:
    """Return another run's reading as changes for this one's files, or None if their headers differ."""
    stored = _memory(earlier, role)
    key = _memory_key(role, recall.signatures(run.get(READERS[role].book)))
    if key is None or key != _memory_key(role, stored["files"]):
        return None
    fitted = _fitted(stored, run, role)
    return fitted[1] if fitted else {}


def _fitted(stored: Any, run: Pipeline, role: str) -> tuple[str, dict[str, Any]] | None:
    kind, book = READERS[role].kind, run.get(READERS[role].book)
    signatures = recall.signatures(book)
    try:
        old, new = (sorted(by_file, key=by_file.__getitem__) for by_file in (stored["files"], signatures))
        changes = {
            key: value for key, value in stored["keys"].items() if key in reading_keys(role) and key != "data.year"
        }
        reading = recall.carried_over(
            Reading.parse(changes.get(kind.reading_key)), dict(zip(old, new, strict=True)), stored["last_rows"], book
        )
        changes = changes_made(run.given.change(changes | {kind.reading_key: str(reading) or None}), role)
    except (KeyError, TypeError, ValueError, AttributeError):  # a damaged memory is not offered
        return None
    return (str(stored["name"]), changes) if changes else None
