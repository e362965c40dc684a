"""Measurements. Run each from the project folder, as: python -m benchmarks.NAME"""

import os

for _name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS"):
    os.environ[_name] = "1"  # as Longview itself runs, and before NumPy is loaded
