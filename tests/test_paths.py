"""A file that is named by its path is refused for its true cause."""

import errno
from pathlib import Path

import pytest

import engine


def refusal(source, **options):
    with pytest.raises(engine.LongviewError) as caught:
        engine.run({"data": {"source": source}}, **options)
    assert caught.value.key == "data.source"
    return caught.value.message


@pytest.mark.parametrize("name", ["big.csv", "big.xml"])
def test_a_file_over_the_limit(name, tmp_path):
    with (tmp_path / name).open("wb") as stream:
        stream.truncate(100 * 1024**2 + 1)
    for said in (refusal([str(tmp_path / name)]), refusal("folder:big", data=tmp_path)):
        assert said.startswith(f"{name} is too large: the limit is 100 MB.")


@pytest.mark.parametrize(
    ("name", "cause"),
    [("absent.csv", "Check its name and place"), ("", "is a folder"), ("a\0b.csv", "a character that no name may")],
)
def test_a_path_that_names_no_file(name, cause, tmp_path):
    assert cause in refusal([str(tmp_path / name)])
    with pytest.raises(engine.LongviewError, match=cause):
        engine.load_scenario(tmp_path / name)


@pytest.mark.parametrize(("code", "remedy"), [(errno.EACCES, "open in Excel"), (errno.EIO, "Check its drive")])
def test_a_file_that_is_there_but_cannot_be_read(code, remedy, write, monkeypatch):
    source, read_bytes = write("age,q\n"), Path.read_bytes

    def refusing(path):
        if path == Path(source[0]):
            raise OSError(code, "The system's reason")
        return read_bytes(path)

    monkeypatch.setattr(Path, "read_bytes", refusing)
    said = refusal(source)
    assert "The system's reason" in said and remedy in said
