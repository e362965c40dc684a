"""Sets Longview up in .venv if need be, then starts it. Uses the standard library only.

python start.py          serve the dashboard
python start.py test     run the tests (further arguments go to pytest)
python start.py ARGS     the same as: longview ARGS
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def install(name: str) -> None:
    """Install a requirements file, unless this very content has been installed already."""
    requirements, stamp = ROOT / name, ENVIRONMENT / f"{name}.installed"
    digest = hashlib.sha256(requirements.read_bytes()).hexdigest()
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing {name}. This takes a minute or two, once.", flush=True)
    command = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "-r", str(requirements)]
    if subprocess.call(command):
        sys.exit(
            "The packages could not be installed. Check the network connection and start again; if it still "
            "fails, delete the .venv folder first."
        )
    stamp.write_text(digest)


def main(arguments: "list[str]") -> int:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Longview needs Python 3.11 or later, and this is {sys.version.split()[0]}. Install a newer one.")
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True, clear=True)
    install("requirements.txt")
    try:
        if arguments[:1] == ["test"]:
            install("requirements-dev.txt")
            return subprocess.call([str(PYTHON), "-m", "pytest", *arguments[1:]], cwd=ROOT)
        command = [str(PYTHON), str(ROOT / "app.py"), *arguments]
        if os.name != "nt":  # become the server, so that stopping this process stops it
            os.execv(command[0], command)
        return subprocess.call(command)
    except KeyboardInterrupt:
        return 130


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
