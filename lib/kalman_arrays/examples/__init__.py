"""The book's data sets, and the systems of the papers that it follows."""

from .datasets import Series, co2, nile, us_accounts
from .kalman import Example, dyer_mcreynolds, figure_eight

__all__ = ["Example", "Series", "co2", "dyer_mcreynolds", "figure_eight", "nile", "us_accounts"]
from .descriptor import *  # noqa
from .fast import *  # noqa
from .jump import *  # noqa
from .trust_region import *  # noqa
