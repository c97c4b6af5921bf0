"""Real series. All are in the public domain, and were taken from statsmodels' collection."""

from importlib import resources
from typing import NamedTuple

import numpy as np


class Series(NamedTuple):
    """A data set: times in years, and the values measured then, with NaN in the gaps."""

    time: np.ndarray
    y: np.ndarray


def _table(name: str) -> np.ndarray:
    lines = (resources.files(__package__) / "data" / name).read_text(encoding="ascii").splitlines()
    return np.array([line.split(",") for line in lines[1:]])


def nile() -> Series:
    """The yearly flow of the Nile at Aswan, 1871 to 1970, in 10^8 cubic metres (Cobb 1978)."""
    return Series(*_table("nile.csv").astype(float).T)


def co2() -> Series:
    """Weekly carbon dioxide at Mauna Loa, 1958 to 2001, in parts per million (Keeling and Whorf 2004)."""
    dates, values = _table("co2.csv").T
    years = 1970 + dates.astype("datetime64[D]").astype(float) / 365.2425
    return Series(years, np.where(values == "", "nan", values).astype(float))


def us_accounts() -> Series:
    """Quarterly US GDP and three of its components, 1959 to 2009, in billions of chained 2005 dollars.

    The columns of y are GDP, personal consumption, private investment and federal government spending.
    They come from FRED, of the Federal Reserve Bank of St. Louis, as compiled by Skipper Seabold in 2009.
    """
    table = _table("us_accounts.csv").astype(float)
    return Series(table[:, 0] + (table[:, 1] - 1) / 4, table[:, 2:])
