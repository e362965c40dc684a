"""No text of a user's reaches a spreadsheet as a formula."""

import csv
import io

import openpyxl
import pandas as pd
import pytest

import app
import engine
from engine.output.csv_file import csv_file

MEMBERS = "sex,age,pension,section\nM,70,1000.5,=A1\nF,66,500,@SUM(A1)\n"


def rows(content, separator=","):
    return list(csv.reader(io.StringIO(content.decode("utf-8-sig")), delimiter=separator))


def cells(content):
    return [cell for sheet in openpyxl.load_workbook(io.BytesIO(content)) for row in sheet for cell in row]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@a", " =1", "\t1"])
@pytest.mark.parametrize("kind", [object, "str", "category"])
def test_text_is_marked_in_any_column_and_numbers_are_not(text, kind):
    frame = pd.DataFrame({"value": [-1.5, None], text: pd.Series([text, "a-b"], dtype=kind), "mixed": [-2, text]})
    expected = [["value", f"'{text}", "mixed"], ["-1.5", f"'{text}", "-2"], ["", "a-b", f"'{text}"]]
    assert rows(csv_file(frame)) == expected
    assert rows(csv_file(frame, decimal=",", separator=";"), ";")[1][0] == "-1,5"


def test_the_files_of_a_run(write, tmp_path):
    scenario = {"name": "=2+2", "fund": {"name": "=3+3"}, "forecast": {"paths": 0, "to_year": 2025}}
    result = engine.run(scenario | {"annuity": {"members": write(MEMBERS, "=1+1.csv")}})
    result.write(tmp_path / "out", only=["members", "workbook"], export=True)
    assert [row[0] for row in rows((tmp_path / "out/members.csv").read_bytes())] == ["file", "'=1+1.csv", "'=1+1.csv"]
    assert set(result.members["file"]) == {"=1+1.csv"}
    written = [cell for path in (tmp_path / "out").rglob("*.xlsx") for cell in cells(path.read_bytes())]
    assert {"=1+1.csv", "=2+2", "=3+3", "=A1", "@SUM(A1)"} <= {cell.value for cell in written}
    assert not [cell.value for cell in written if cell.data_type == "f"]


def test_the_servers_downloads(tmp_path):
    client = app.create_app(tmp_path).server.test_client()
    upload = {"role": "annuity.members", "files": (io.BytesIO(f"{MEMBERS}M,old,1,x\n".encode()), "=1+1.csv")}
    link = client.post("/api/upload", data=upload).json["set"] | {"forecast.paths": "0"}

    def download(name):
        return client.get(f"/download/{name}", query_string=link, headers={"X-CSV-Marks": ",;"}).data

    members = rows(download("members.csv"), ";")
    assert members[1][0] == rows(download("bad-rows.csv"), ";")[1][0] == "'=1+1.csv"
    assert float(members[1][3].replace(",", ".")) > 1000 and "." not in members[1][3]
    title = cells(download("working.xlsx"))[0]
    assert title.value.startswith("=1+1.csv") and title.data_type == "s"
