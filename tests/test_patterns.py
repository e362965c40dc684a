import os
from pathlib import Path

import pytest

from engine.errors import LongviewError
from engine.store.patterns import scenario_files


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("b.json", "a.json", "ab.json", "._a.json", "a.csv", "fund [2024]/c.json", "old.json/d.json"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize(
    ("argument", "names"),
    [
        ("*.json", ["a.json", "ab.json", "b.json"]),
        ("?.json", ["a.json", "b.json"]),
        ("*/*.json", ["fund [2024]/c.json", "old.json/d.json"]),
        ("fund [2024]/*.json", ["fund [2024]/c.json"]),
        ("a.json", ["a.json"]),
        ("missing [1].json", ["missing [1].json"]),
    ],
)
def test_an_argument_stands_for_its_files(folder, argument, names):
    assert scenario_files(Path(argument)) == [Path(name) for name in names]
    assert scenario_files(folder / argument) == [folder / name for name in names]


def test_a_pattern_that_matches_nothing_is_refused(folder):
    with pytest.raises(LongviewError, match=r"No file matches \*\.jsn\. Check the pattern"):
        scenario_files(Path("*.jsn"))


if os.name != "nt":  # Windows allows no such name

    def test_a_name_that_exists_is_no_pattern(folder):
        (folder / "a*.json").touch()
        assert scenario_files(Path("a*.json")) == [Path("a*.json")]
