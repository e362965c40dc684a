"""Whose figures these are. Labels only: no stage reads them."""

import re
from typing import Annotated

from pydantic import ValidationInfo, field_validator

from ..setting import Section, Setting

LONGEST = {"name": 120, "currency": 12}


class Fund(Section):
    """The "fund" keys, which label the papers and change no figure."""

    name: Annotated[str | None, Setting("Fund name", "Stands on the board paper and the workbook.", "label")] = None
    currency: Annotated[
        str | None, Setting("Currency", "Such as CHF or EUR. A label only: nothing is converted.", "label")
    ] = None

    @field_validator("name", "currency")
    @classmethod
    def _one_short_line(cls, text: str | None, info: ValidationInfo) -> str | None:
        text = " ".join(re.sub(r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]", " ", text or "").split())
        if len(text) > (most := LONGEST[str(info.field_name)]):
            raise ValueError(f"This has {len(text)} characters. Use at most {most}.")
        return text or None
