"""Fitting times beside R's gnm and pystmomo, turn about on one thread, after checking that the deviances agree.

Needs Rscript with gnm and OpenBLAS (Debian's r-cran-gnm and libopenblas0-pthread), and `pip install pystmomo`.
PEER_PYTHON names another interpreter for pystmomo, to keep it out of Longview's environment.
"""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from engine.fit.calibrate import fit
from engine.fit.settings import Anchor, FitSettings
from engine.pipeline import Pipeline

from .common import pipeline, seconds, table, tidy

TURNS = 7
MODELS = {"gnm": ("lee-carter", "apc", "renshaw-haberman-flat"), "pystmomo": ("lee-carter", "apc")}
# Each peer reads a model's name, fits it, and answers with the seconds taken and the deviance.
GNM = """
suppressMessages(library(gnm)); set.seed(1)
blas <- extSoftVersion()[["BLAS"]]
message("R's BLAS: ", blas)
if (!grepl("openblas", blas, ignore.case = TRUE)) stop("The reference BLAS would flatter Longview. Install OpenBLAS.")
cells <- subset(read.csv(commandArgs(TRUE)[1]), weight > 0)
cells <- transform(cells, x = factor(age), t = factor(year), c = factor(year - age))
formulas <- list("lee-carter" = deaths ~ -1 + x + Mult(x, t), "apc" = deaths ~ -1 + x + t + c,
                 "renshaw-haberman-flat" = deaths ~ -1 + x + Mult(x, t) + c)
asked <- file("stdin", "r")
while (length(name <- readLines(asked, 1))) {
  # Started from Lee-Carter, as Longview is; the time of that start is not charged to gnm.
  start <- if (name == "renshaw-haberman-flat") c(simpler, rep(0, nlevels(cells$c) - 1))
  time <- system.time(model <- gnm(formulas[[name]], offset = log(exposure), family = poisson, data = cells,
                                   start = start, verbose = FALSE, iterMax = 2000))[["elapsed"]]
  if (name == "lee-carter") simpler <- coef(model)
  cat(time, sprintf("%.6f", deviance(model)), "\\n"); flush(stdout())
}
"""
PYSTMOMO = """
import sys, time, numpy as np, pandas as pd, pystmomo
cells = pd.read_csv(sys.argv[1])
D, E, W = (cells.pivot(index="age", columns="year", values=name) for name in ("deaths", "exposure", "weight"))
ages, years, D, E, W = D.index.to_numpy(), D.columns.to_numpy(), D.to_numpy(), E.to_numpy(), W.to_numpy()
for name in sys.stdin:
    started = time.perf_counter()
    make = {"lee-carter": pystmomo.lc, "apc": pystmomo.apc}[name.strip()]
    fitted = make(link="log").fit(D, E, ages=ages, years=years, wxt=W)
    taken, expected = time.perf_counter() - started, (fitted.fitted_rates * E)[W > 0]
    print(taken, 2 * np.sum(D[W > 0] * np.log(D[W > 0] / expected) - D[W > 0] + expected), flush=True)
"""


def _beside(peer: str, command: list[str], base: Pipeline) -> Iterator[tuple[str, ...]]:
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdin and process.stdout
        for model in MODELS[peer]:
            settings = base.vary({"fit.model": model}).settings(FitSettings)
            work, turns = partial(fit, base.surface, settings, base.settings(Anchor)), []
            for _ in range(TURNS):
                print(model, file=process.stdin, flush=True)
                time, deviance = map(float, process.stdout.readline().split())
                turns.append((seconds(work, 15), time))
            (ours, theirs), own = np.median(turns, axis=0), work().series["male"].deviance
            same = np.isclose(own, deviance, rtol=1e-6)
            ratio = f"{theirs / ours:.0f}×" if same else "not compared: the deviances differ"
            yield model, f"{own:.4f}", f"{1000 * ours:.1f} ms", peer, f"{1000 * theirs:,.0f} ms", ratio


def main() -> None:
    base = pipeline(tidy("hmd_england_wales_male"), fit__ages=(0, 89), fit__years=(1961, 2011), fit__stabilise=False)
    cells = pd.read_csv(tidy("hmd_england_wales_male")[0]).query("age <= 89")
    born = cells["year"] - cells["age"]
    with tempfile.TemporaryDirectory() as scratch:
        data, script = Path(scratch, "cells.csv"), Path(scratch, "peers.R")
        cells.assign(weight=born.between(born.min() + 3, born.max() - 3) * 1.0).to_csv(data)
        script.write_text(GNM)
        commands = {
            "gnm": ["Rscript", str(script), str(data)],
            "pystmomo": [os.environ.get("PEER_PYTHON", sys.executable), "-c", PYSTMOMO, str(data)],
        }
        rows = (row for peer, command in commands.items() for row in _beside(peer, command, base))
        table(["Model", "Deviance", "Longview", "Peer", "Peer's time", "Ratio"], rows)


if __name__ == "__main__":
    main()
