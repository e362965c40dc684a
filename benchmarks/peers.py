"""Fitting times beside R's gnm and pystmomo, on one thread, after checking that the deviances agree.

Needs Rscript with gnm and OpenBLAS (Debian's r-cran-gnm and libopenblas0-pthread), and `pip install pystmomo`.
PEER_PYTHON names another interpreter for pystmomo, to keep it out of Longview's environment.
"""

import json
import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from engine.fit.calibrate import fit
from engine.fit.settings import Anchor, FitSettings

from .common import pipeline, seconds, table, tidy

GNM = """
suppressMessages(library(gnm)); set.seed(1)
blas <- extSoftVersion()[["BLAS"]]
message("R's BLAS: ", blas)
if (!grepl("openblas", blas, ignore.case = TRUE)) stop("The reference BLAS would flatter Longview. Install OpenBLAS.")
cells <- subset(read.csv(commandArgs(TRUE)[1]), weight > 0)
cells <- transform(cells, x = factor(age), t = factor(year), c = factor(year - age))
time <- function(name, formula, start = NULL) {
  runs <- replicate(3, system.time(model <<- gnm(formula, offset = log(exposure), family = poisson, data = cells,
                                                 start = start, verbose = FALSE, iterMax = 2000))[["elapsed"]])
  cat(name, median(runs), sprintf("%.6f", deviance(model)), "\\n")
}
time("lee-carter", deaths ~ -1 + x + Mult(x, t))
simpler <- coef(model)
time("apc", deaths ~ -1 + x + t + c)
# Started from Lee-Carter, as Longview is; the time of that start is not charged to gnm.
time("renshaw-haberman-flat", deaths ~ -1 + x + Mult(x, t) + c, c(simpler, rep(0, nlevels(cells$c) - 1)))
"""
PYSTMOMO = """
import json, statistics, sys, time, numpy as np, pandas as pd, pystmomo
cells = pd.read_csv(sys.argv[1])
D, E, W = (cells.pivot(index="age", columns="year", values=name) for name in ("deaths", "exposure", "weight"))
ages, years, D, E, W = D.index.to_numpy(), D.columns.to_numpy(), D.to_numpy(), E.to_numpy(), W.to_numpy()
results = {}
for name, make in (("lee-carter", pystmomo.lc), ("apc", pystmomo.apc)):
    times = []
    for _ in range(5):
        started = time.perf_counter()
        fitted = make(link="log").fit(D, E, ages=ages, years=years, wxt=W)
        times.append(time.perf_counter() - started)
    expected = (fitted.fitted_rates * E)[W > 0]
    deviance = 2 * np.sum(D[W > 0] * np.log(D[W > 0] / expected) - D[W > 0] + expected)
    results[name] = statistics.median(times), float(deviance)
print(json.dumps(results))
"""


def _output(*command: str) -> str:
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def main() -> None:
    base = pipeline(tidy("hmd_england_wales_male"), fit__ages=(0, 89), fit__years=(1961, 2011), fit__stabilise=False)
    cells = pd.read_csv(tidy("hmd_england_wales_male")[0]).query("age <= 89")
    born = cells["year"] - cells["age"]
    with tempfile.TemporaryDirectory() as scratch:
        data, script = Path(scratch, "cells.csv"), Path(scratch, "peers.R")
        cells.assign(weight=born.between(born.min() + 3, born.max() - 3) * 1.0).to_csv(data)
        script.write_text(GNM)
        lines = map(str.split, _output("Rscript", str(script), str(data)).splitlines())
        peers = {
            "gnm": {name: (float(time), float(deviance)) for name, time, deviance in lines},
            "pystmomo": json.loads(_output(os.environ.get("PEER_PYTHON", sys.executable), "-c", PYSTMOMO, str(data))),
        }
    rows = []
    for peer, results in peers.items():
        for model, (theirs, deviance) in results.items():
            work = partial(
                fit, base.surface, base.vary({"fit.model": model}).settings(FitSettings), base.settings(Anchor)
            )
            ours, own = seconds(work, 21), work().series["male"].deviance
            ratio = (
                f"{theirs / ours:.0f}×"
                if np.isclose(own, deviance, rtol=1e-6)
                else "not compared: the deviances differ"
            )
            rows.append((model, f"{own:.4f}", f"{1000 * ours:.1f} ms", peer, f"{1000 * theirs:,.0f} ms", ratio))
    table(["Model", "Deviance", "Longview", "Peer", "Peer's time", "Ratio"], rows)


if __name__ == "__main__":
    main()
