"""Simulated data with known parameters."""

import numpy as np
import pandas as pd


def long_table(years, ages, sexes, **columns):
    """`columns` give [year, age] arrays by sex, or one array for all."""
    grid = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    shape = (len(years), len(ages))
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "sex": sex,
                    **grid,
                    **{
                        name: np.broadcast_to(value[sex] if isinstance(value, dict) else value, shape).ravel()
                        for name, value in columns.items()
                    },
                }
            )
            for sex in sexes
        ],
        ignore_index=True,
    )


def standard_ultimate():
    """The Society of Actuaries' Standard Ultimate Life Table, as q for ages 20 to 129."""
    ages, a, b, c = np.arange(20, 130), 0.00022, 2.7e-6, 1.124
    q = 1 - np.exp(-a - b * c**ages * (c - 1) / np.log(c))
    return long_table([2020], ages, ["male", "female"], qx=q)


def gompertz(years, ages, level=-10.0, slope=0.095, improvement=0.015):
    years, ages = np.asarray(years), np.asarray(ages)
    return np.exp(level + slope * ages - improvement * (years - years[0])[:, None])
