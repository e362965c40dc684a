"""Sets Longview up in .venv if need be, then starts it. Uses the standard library only.

python start.py          serve the dashboard
python start.py test     run the tests (further arguments go to pytest)
python start.py ARGS     the same as: longview ARGS
"""

import hashlib
import os
import subprocess
import sys
import time
import venv
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
UNFINISHED = ENVIRONMENT / "unfinished"
OLDEST_PYTHON, NEWEST_PYTHON = (3, 11), (3, 14)
VERSIONS = "Install a Python from {}.{} to {}.{}, and start again with that.".format(*OLDEST_PYTHON, *NEWEST_PYTHON)


def _why_not_installed() -> str:
    if sys.version_info[:2] > NEWEST_PYTHON:
        return f"Python {sys.version.split()[0]} is too new for the packages that Longview is built on. {VERSIONS}"
    return (
        "The packages could not be installed; the reason is above. Check the network connection and the room on the "
        "disk, and start again."
    )


def _try_lock(descriptor: int) -> bool:
    """Lock an open file until it is closed, or return False if another process has locked it."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**30, os.SEEK_SET)  # past the end, since Windows lets nobody read a locked byte
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Any other error comes from a drive that has no locks, where there is nothing to wait for.
        return not isinstance(error, (BlockingIOError, PermissionError))
    return True


@contextmanager
def one_at_a_time() -> "Iterator[None]":
    """Wait for any other set-up. A second start would take it for one that was cut short, and clear it away."""
    with (ROOT / "start.py").open("rb", buffering=0) as script:
        if not _try_lock(script.fileno()):
            print("Longview is being set up in another window. Waiting for that to finish.", flush=True)
            while not _try_lock(script.fileno()):
                time.sleep(0.2)
        yield


def install(name: str) -> None:
    """Install a requirements file, unless this very content has been installed already."""
    requirements, stamp = ROOT / name, ENVIRONMENT / f"{name}.installed"
    digest = hashlib.sha256(requirements.read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing {name}. This takes a minute or two, once.", flush=True)
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", str(requirements)]
    if sys.version_info[:2] > NEWEST_PYTHON:  # without a wheel, pip would try to compile for many minutes
        command.append("--only-binary=:all:")
    UNFINISHED.touch()
    if subprocess.call(command):
        sys.exit(_why_not_installed())
    stamp.write_text(digest)
    UNFINISHED.unlink()


def set_up() -> None:
    """Make the environment if need be. One whose set-up was cut short, or failed on another Python, is made anew."""
    stamp = ENVIRONMENT / "requirements.txt.installed"
    if UNFINISHED.exists() or not PYTHON.exists() or not stamp.exists():
        stamp.unlink(missing_ok=True)  # first, since the clearing can be cut short too
        try:
            venv.create(ENVIRONMENT, with_pip=True, clear=True)
        except OSError as error:  # Windows cannot delete a Python that is running
            sys.exit(
                f"{ENVIRONMENT} cannot be made ({error.strerror}). Stop any Longview that is running from it, check "
                "that you may write to its folder and that the disk has room, and start again."
            )
    install("requirements.txt")


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Python {sys.version.split()[0]} is too old for Longview. {VERSIONS}")
    try:
        is_test = arguments[:1] == ["test"]
        is_fetch = "fetch" in arguments  # a script takes its output as the upload's id
        with redirect_stdout(sys.stderr) if is_fetch else nullcontext(), one_at_a_time():
            set_up()
            if is_test:
                install("requirements-dev.txt")
        if is_test:
            return subprocess.call([str(PYTHON), "-m", "pytest", *arguments[1:]], cwd=ROOT)
        command = [str(PYTHON), str(ROOT / "app.py"), *arguments]
        if os.name != "nt":  # become the server, so that stopping this process stops it
            os.execv(command[0], command)
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
