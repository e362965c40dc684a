"""Exports any basis for another valuation system, as base tables and improvement scales in XTbML or Excel."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
import pandas as pd

from ..analysis.compare import assumptions, liability_value
from ..methods.lifetable import inclusive
from ..pipeline import Pipeline
from ..published.tables import EMPLOYEE, MAIN, SPOUSE
from ..scenario import SETTINGS
from ..version import __version__
from .working import OPTIONS

SEX_WORDS = {"male": "Male", "female": "Female", "total": "Unisex"}
ROLE_WORDS = {MAIN: "Annuitant", EMPLOYEE: "Employee", SPOUSE: "Contingent Survivor"}
# The type codes (`tc`) that go with these words in the Society of Actuaries' files.
TYPE_CODES = {
    "ContentType": {"Annuitant Mortality": "78", "Projection Scale": "22"},
    "DataType": {"Floating Point": "2"},
    "Nation": {"Unknown": "0"},
    "ScaleType": {"Age": "3", "Ordinal Date": "2"},
}


def _file_name(part: str) -> str:
    return f"{part.lower().replace(' ', '-')}.xml"


XTBML_NAMES = [_file_name(f"{kind} {who}") for kind in (*ROLE_WORDS.values(), "Scale") for who in SEX_WORDS.values()]


@dataclass(frozen=True)
class Part:
    """A part is one base table or one scale.

    Its `values` have a row for each age, with one column of q or a column of improvement rates for each year.
    """

    name: str
    description: str
    values: pd.DataFrame

    @property
    def is_scale(self) -> bool:
        return self.values.shape[1] > 1


def parts(run: Pipeline) -> Iterator[Part]:
    """Split the finished table, with any fund adjustment by age and any stress, into base tables and scales.

    They run from the valuation year until its youngest have died.
    """
    table, year = run.table, run.valuation_year
    youngest = max(table.youngest_observed, table.ages[0]) if run.published else table.youngest_observed
    ages = inclusive(youngest, table.limit)
    years, row = inclusive(year + 1, min(year + table.limit + 1, table.years[-1])), table.row(year)
    for sex in table.sexes:
        who = SEX_WORDS[sex]
        for role, whole in table.roles.items():
            title = f"Longview mortality table (q), {who} {ROLE_WORDS[role]}. Base year {year}."
            yield Part(f"{ROLE_WORDS[role]} {who}", title, pd.DataFrame({"q": whole[sex][row, ages]}, ages))
        q = np.maximum(table.whole[sex][row : row + len(years) + 1, ages], 1e-300)
        title = f"Longview improvement scale, {who}. The rate labelled t takes the table from t - 1 to t."
        yield Part(f"Scale {who}", title, pd.DataFrame((1 - q[1:] / q[:-1]).T, ages, years))


def left_out(run: Pipeline) -> str:
    """Say what the valuation uses that an export does not hold, or return "" if it holds everything."""
    if run.table.tilt is None:
        return ""
    text = (
        "Mortality by pension is not in the exported tables. Longview values each member on the mortality of his or "
        "her own pension, but the export has one table for pensions of all sizes."
    )
    if not (run.liability and run.liability.value):
        return text
    change = liability_value(run.vary({"experience.by_pension": False})) / run.liability.value - 1
    return f"{text} Valuing every member on that table changes the liability by {change:+.2%}."


def _remarks(run: Pipeline) -> list[str]:
    """List the warnings, credits and assumptions, which must travel with the figures."""
    warnings = [f"Take care: {notice.text}" for notice in run.notices if notice.serious]
    credits = [f"Data: {dataset.credit}" for dataset in run.datasets]
    if missing := left_out(run):
        warnings.insert(0, f"Take care: {missing}")
    settings = [
        f"{label}: {value}"
        for section, label, value in assumptions([run])
        if section != "Pension terms" and label != SETTINGS["experience.by_pension"].label
    ]
    return [f"Made with Longview {__version__}", *warnings, *credits, *settings]


def _add(parent: Element, **children: object) -> Element:
    for tag, text in children.items():
        code = {"tc": TYPE_CODES[tag][str(text)]} if tag in TYPE_CODES else {}
        SubElement(parent, tag, code).text = str(text)
    return parent


def _xtbml(part: Part, remarks: list[str]) -> bytes:
    root, values = Element("XTbML"), part.values
    kind = "Projection Scale" if part.is_scale else "Annuitant Mortality"
    about = _add(
        SubElement(root, "ContentClassification"),
        TableIdentity=0,
        ProviderDomain="none",
        ProviderName="Longview",
        TableReference=remarks[0],
        ContentType=kind,
    )
    comments = re.sub(r"[\x00-\x1f\ud800-\udfff\ufffe\uffff]", " ", "; ".join(remarks))
    _add(about, TableName=f"Longview {part.name}", TableDescription=part.description, Comments=comments, KeyWord=kind)
    table = SubElement(root, "Table")
    meta = _add(
        SubElement(table, "MetaData"),
        ScalingFactor=0,
        DataType="Floating Point",
        Nation="Unknown",
        TableDescription=part.description,
    )
    axes = [("Age", "Age", values.index), *([("Year", "Ordinal Date", values.columns)] if part.is_scale else [])]
    for name, scale, points in axes:
        _add(
            SubElement(meta, "AxisDef", id=name),
            ScaleType=scale,
            AxisName=name,
            MinScaleValue=points[0],
            MaxScaleValue=points[-1],
            Increment=1,
        )
    body = SubElement(table, "Values")
    for age, line in values.iterrows() if part.is_scale else [(None, values["q"])]:
        axis = SubElement(body if age is None else SubElement(body, "Axis", t=str(age)), "Axis")
        for label, value in line.items():
            SubElement(axis, "Y", t=str(label)).text = np.format_float_positional(value, trim="-")
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True))


def xtbml_files(run: Pipeline) -> dict[str, bytes]:
    """Return an XTbML file for each part of the basis, by its file name."""
    remarks = _remarks(run)
    return {_file_name(part.name): _xtbml(part, remarks) for part in parts(run)}


def xtbml_archive(run: Pipeline) -> bytes:
    """Return the XTbML files as one zip archive."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in xtbml_files(run).items():
            archive.writestr(name, content)
    return stream.getvalue()


def basis_workbook(run: Pipeline) -> bytes:
    """Return a workbook with a sheet for each part of the basis."""
    import xlsxwriter

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, OPTIONS) as book:
        bold, number = book.add_format({"bold": True}), book.add_format({"num_format": "0.000000"})
        book.add_worksheet("About").write_column(0, 0, _remarks(run))
        for part in parts(run):
            sheet = book.add_worksheet(part.name)
            sheet.write_string(0, 0, part.description, bold)
            sheet.write_row(1, 0, ["Age", *part.values.columns.tolist()], bold)
            sheet.freeze_panes(2, 1)
            for row, (age, values) in enumerate(
                zip(part.values.index, part.values.to_numpy().tolist(), strict=True), 2
            ):
                sheet.write_number(row, 0, age)
                sheet.write_row(row, 1, values, number)
    return stream.getvalue()
