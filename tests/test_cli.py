import inspect
import json
import socket
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

import app
import engine
from benchmarks.common import ROOT

QUICK = {"version": 1, "forecast": {"paths": 100, "to_year": 2030}}


def scenario_file(folder, name, content):
    (folder / f"{name}.json").write_text(json.dumps(content), "utf-8")
    return str(folder / f"{name}.json")


def test_the_public_interface():
    assert engine.__all__ == ["LongviewError", "Result", "Scenario", "load_scenario", "run"]
    assert list(inspect.signature(engine.run).parameters) == ["scenario", "workspace", "data"]


def test_the_engine_loads_neither_the_dashboard_nor_the_slow_libraries():
    code = "import sys, engine; engine.run({}); print(*sorted({name.split('.')[0] for name in sys.modules}))"
    loaded = subprocess.run(
        [sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, check=True
    ).stdout.split()
    assert "numpy" in loaded
    assert not {"dash", "flask", "plotly", "components", "pages", "statsmodels", "scipy"} & set(loaded)


def test_run_writes_the_promised_files_and_goes_on_after_a_refusal(tmp_path, capsys):
    (tmp_path / "people.csv").write_text("name,sex,age,pension\nSecret,M,70,1000\nSecret,F,66,500\n")
    good = QUICK | {
        "name": "=1+1",
        "experience": {"source": "example-experience"},
        "annuity": {"members": ["people.csv"]},
    }
    files = [
        scenario_file(tmp_path, "bad", {"fit": {"modle": "apc"}}),
        str(tmp_path / "absent.json"),
        scenario_file(tmp_path, "good", good),
    ]
    assert app.main(["run", *files, "--out", str(tmp_path / "out")]) == 2
    refusals = capsys.readouterr().err.splitlines()
    assert len(refusals) == 2 and '"fit.model"' in refusals[0]
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["good"]

    folder = tmp_path / "out/good"
    tables = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert {name: ",".join(table.columns) for name, table in tables.items()} == {
        "observed": "sex,year,age,m,q,estimated",
        "rates": "sex,year,age,m,q,m_low,m_high",
        "life_expectancy": "sex,year,age,period,cohort",
        "annuities": "sex,age,value",
        "factors": "kind,sex,age,value",
        "members": "file,row,status,value",
    }
    rates, factors = tables["rates"], tables["annuities"].set_index(["sex", "age"])["value"]
    assert (rates["year"].min(), rates["year"].max(), rates["age"].max()) == (1983, 2030, 120)
    assert rates["m"].between(rates["m_low"], rates["m_high"]).all()
    summary = json.loads((folder / "summary.json").read_bytes())
    assert summary["liability"] == pytest.approx(1000 * factors["male", 70] + 500 * factors["female", 66])
    assert set(summary["fits"][0]) >= {"sex", "model", "deviance", "parameters", "converged", "seconds"}
    assert set(summary["experience"][0]) >= {"sex", "actual", "expected", "coefficients"}
    assert "Secret" not in json.dumps(summary)
    again = engine.run(scenario_file(tmp_path, "again", summary["scenario"]))
    assert again.summary["liability"] == summary["liability"]

    book = openpyxl.load_workbook(folder / "longview.xlsx")
    assert all(sheet.freeze_panes for sheet in book)
    assert (book["Assumptions"]["C2"].value, book["Assumptions"]["C2"].data_type) == ("=1+1", "s")
    assert (book["Annuity factors"]["B17"].value, book["Annuity factors"]["B17"].number_format) == (
        pytest.approx(factors["male", 65]),
        "0.0000",
    )
    generational = pd.read_excel(folder / "longview.xlsx", "Generational q, women", index_col=0, engine="openpyxl")
    assert generational.loc[70, 1958] == pytest.approx(
        rates.set_index(["sex", "year", "age"]).loc[("female", 2028, 70), "q"]
    )


def test_the_algerian_files_through_a_data_folder(reference, tmp_path):
    by_path = engine.run(
        QUICK
        | {
            "data": {
                "source": [
                    str(reference / f"as-published/Mortality_Rates_{sex}_nQx.txt") for sex in ("Males", "Females")
                ]
            }
        }
    )
    offered = engine.run(
        QUICK | {"data": {"source": "folder:mortality"}}, data=reference / "as-published", workspace=tmp_path
    )
    pd.testing.assert_frame_equal(by_path.annuities, offered.annuities)


def test_a_busy_port_and_an_open_address_get_a_message(capsys, monkeypatch):
    monkeypatch.delenv("LONGVIEW_PASSWORD", raising=False)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert app.main(["--no-browser", "--port", str(taken.getsockname()[1])]) == 2
    assert "already in use" in capsys.readouterr().err
    assert app.main(["--no-browser", "--host", "0.0.0.0"]) == 2
    assert "needs a password" in capsys.readouterr().err
