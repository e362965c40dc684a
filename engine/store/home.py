"""Says where the workspace is, unless another is named."""

from pathlib import Path

from platformdirs import user_data_path


def default_workspace() -> Path:
    return user_data_path("Longview", appauthor=False)
