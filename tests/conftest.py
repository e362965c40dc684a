import os

import pytest
from hypothesis import settings

from benchmarks.common import NO_PUBLISHERS, REFERENCE, pipeline, tidy
from engine.store.cache import StageCache

os.environ.update(NO_PUBLISHERS)
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


def unavailable(reason):
    """Skips, except in CI, where nothing may be missing."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason)


def pytest_terminal_summary(terminalreporter):
    for reason in {report.longrepr[2] for report in terminalreporter.stats.get("skipped", [])}:
        terminalreporter.write_sep("!", f"NOT TESTED. {reason}", red=True, bold=True)


@pytest.fixture(scope="session")
def reference():
    if not REFERENCE.is_dir():
        unavailable("The reference data is missing; set LONGVIEW_REFERENCE_DATA to its folder.")
    return REFERENCE


@pytest.fixture(scope="session")
def cache():
    return StageCache()


@pytest.fixture(scope="session")
def run(cache):
    """A scenario on a bundled data set or on a list of paths."""
    return lambda source="usa", **keys: pipeline(source, cache, **keys)


@pytest.fixture(scope="session")
def real(reference, run):
    """A scenario on one of the tidy reference files."""
    return lambda name, **keys: run(tidy(name), **keys)


@pytest.fixture
def write(tmp_path):
    """Writes text, bytes or a data frame, and gives it as a source."""

    def make(content, name="data.csv"):
        content = content if isinstance(content, str | bytes) else content.to_csv(index=False)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return [str(tmp_path / name)]

    return make
