"""The examples in the engine's docstrings run, and give what they show."""

import doctest
import importlib
from pathlib import Path

import pytest

import engine

ROOT = Path(engine.__file__).parents[1]
WITH_EXAMPLES = sorted(
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in (ROOT / "engine").rglob("*.py")
    if b">>> " in path.read_bytes()
)


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_the_examples_give_what_they_show(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    results = doctest.testmod(importlib.import_module(module), verbose=False)
    assert results.attempted and not results.failed
    assert not list(tmp_path.iterdir()), "An example may write only to a temporary folder."


@pytest.mark.parametrize(
    "public",
    [*(getattr(engine, name) for name in engine.__all__), engine.Result.write, engine.Result.export],
    ids=lambda public: public.__qualname__,
)
def test_everything_public_has_an_example(public):
    assert doctest.DocTestParser().get_examples(public.__doc__ or "")
    assert public.__module__ in WITH_EXAMPLES
