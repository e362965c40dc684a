"""Makes the files that the browser downloads from the server."""

import io
import re
from collections.abc import Callable, Iterable, Sequence

import pandas as pd
from flask import Flask, Response, request, send_file

from engine.analysis.audit import working
from engine.errors import LongviewError
from engine.output.csv_file import csv_file
from engine.output.export import basis_workbook, xtbml_archive
from engine.output.stressed import members_table
from engine.output.workbook import workbook
from engine.output.working import working_sheet
from engine.pipeline import Pipeline
from engine.scenario import MAX_NAME
from engine.store.library import DATA

from ..draw.blocks import Block
from ..draw.document import document
from ..draw.excel import excel_file
from ..parts import accounts_note, cash_flows, comparison, stamps, year_end_rows
from ..parts.factors import booklet
from ..view import View
from .services import Services, plain_errors

CSV_MARKS = (".,", ",;", ".;")  # the decimal mark, then the separator
LONGEST_STEM = 80


def safe_name(name: str | None, fallback: str) -> str:
    """Turn a name into one that every system accepts for a file."""
    return re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*]+', "_", name or "").strip(" .")[:LONGEST_STEM] or fallback


def _send(content: bytes, name: str) -> Response:
    return send_file(io.BytesIO(content), as_attachment=True, download_name=name)


def _send_rows(frame: pd.DataFrame, name: str) -> Response:
    """Send a table as CSV, with the decimal mark and the separator that the user's Excel expects."""
    marks = request.headers.get("X-CSV-Marks", "")
    decimal, separator = tuple(marks if marks in CSV_MARKS else CSV_MARKS[0])
    return _send(csv_file(frame, decimal=decimal, separator=separator, encoding="utf-8-sig"), name)


def _word_file(blocks: Iterable[Block], pictures: Sequence[bytes] = ()) -> bytes:
    from ..draw.word import word_file  # python-docx is slow to load

    return word_file(list(blocks), pictures)


def _name(view: View, longest: int) -> str:
    """The scenario's name in so many characters. A mark that it has changed is never the part that is cut."""
    name = view.run.given.name or ""
    mark = view.scenario_name.removeprefix(name)
    return name[: longest - len(mark)] + mark


def _stem(view: View) -> str:
    return safe_name(_name(view, LONGEST_STEM) or view.run.given.fund.name, "longview")


def _report_stem(view: View) -> str:
    """The two papers of one scenario must not overwrite each other."""
    return f"{_stem(view)}-mortality" if view.parameter("subject") == "mortality" else _stem(view)


def _named(view: View) -> Pipeline:
    """The run under the name that the page gives it, so that a changed scenario does not pass for the saved one."""
    return view.run.vary({"name": _name(view, MAX_NAME) or None})


def register(server: Flask, services: Services, report: Callable[[View], Iterable[Block]]) -> None:
    """Add the routes for downloads. `report` gives the blocks of the board paper for a view."""
    workspace = services.library.workspace

    @server.get("/download/example/<name>")
    def example(name: str) -> Response:
        path = next((path for path in (DATA / "examples").iterdir() if path.name == name), None)
        if path is None:
            raise LongviewError("There is no such example file.")
        return _send(path.read_bytes(), path.name)

    @server.get("/download/saved/<id>")
    def saved(id: str) -> Response:
        scenario = workspace.scenario(id)
        return _send(scenario.to_json().encode(), f"{safe_name(scenario.name, 'scenario')}.json")

    @server.post("/api/report.docx")
    def word() -> Response:
        pictures = [chart.read() for chart in request.files.getlist("charts")]
        with plain_errors(), services.working():
            view = services.run(request.args.to_dict())
            return _send(_word_file(report(view), pictures), f"{_report_stem(view)}.docx")

    @server.get("/download/<name>")
    def download(name: str) -> Response:
        with plain_errors(), services.working():
            view = services.run(request.args.to_dict())
            run, stem = _named(view), _stem(view)
            if name == "scenario.json":
                return _send(workspace.with_file_names(run.scenario).to_json().encode(), f"{stem}.json")
            if name == "workbook.xlsx":
                signature = " ".join(stamps.signature(view))
                return _send(workbook(run, comparison.chosen(view), signature), f"{stem}.xlsx")
            if name == "basis.zip":
                return _send(xtbml_archive(run), f"{stem}-basis.zip")
            if name == "basis.xlsx":
                return _send(basis_workbook(run), f"{stem}-basis.xlsx")
            if name == "report.html":
                return _send(document(list(report(view))).encode(), f"{_report_stem(view)}.html")
            if name == "accounts.docx":
                return _send(_word_file(accounts_note.blocks(view)), f"{stem}-accounts.docx")
            if name == "accounts.xlsx":
                return _send(excel_file(accounts_note.blocks(view)), f"{stem}-accounts.xlsx")
            if name == "factors.docx":
                return _send(_word_file(booklet.blocks(view)), f"{stem}-factors.docx")
            if name == "factors.xlsx":
                return _send(excel_file(booklet.blocks(view)), f"{stem}-factors.xlsx")
            if name == "cash-flows.xlsx":
                return _send(excel_file(cash_flows.for_excel(view)), f"{stem}-cash-flows.xlsx")
            if name == "cash-flows.csv":
                return _send_rows(cash_flows.for_csv(view), f"{stem}-cash-flows.csv")
            if name == "bad-rows.csv" and run.portfolio:
                rows = [(problem.place, problem.row, problem.text) for problem in run.portfolio.problems]
                return _send_rows(pd.DataFrame(rows, columns=["file", "row", "problem"]), name)
            if name == "members.csv" and run.portfolio:
                return _send_rows(members_table(run), name)
            if year_end_rows.is_download(name):
                return _send_rows(year_end_rows.download(run, name), name)
            if name == "working.xlsx" and run.portfolio:
                chosen = working(run, *view.member_row())
                return _send(working_sheet(run, chosen), f"working-row-{chosen.row}.xlsx")
            raise LongviewError("There is no such download.")
