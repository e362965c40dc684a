"""Says why a file cannot be opened. No message here or in its callers quotes what a cell holds."""

from ...errors import LongviewError

SAVE_AS_TABLE = "Save the data as CSV or as an Excel workbook."


class NotATable(LongviewError):
    """The file is sound, but of another kind. Alone it is refused; in an archive it is only accounted for."""

    def __init__(self, title: str, what: str, remedy: str = SAVE_AS_TABLE) -> None:
        super().__init__(f"{title} is {what}, not a table. {remedy}")
        self.what = what


def damaged_archive(title: str) -> LongviewError:
    return LongviewError(f"{title} is a damaged archive. Download it again.")


def cut_short(title: str) -> LongviewError:
    return LongviewError(f"{title} is cut short. Download it again.")


def damaged_workbook(title: str) -> LongviewError:
    return LongviewError(
        f"{title} is a damaged workbook. Download it again, or open it in Excel and save it again as .xlsx."
    )


def locked_workbook(title: str) -> LongviewError:
    return LongviewError(f"{title} is protected by a password. Open it in Excel and save a copy without the password.")
