"""The book's data sets, and the systems of the papers that it follows."""

from .datasets import Series, co2, nile, us_accounts
from .kalman import Example, dyer_mcreynolds

__all__ = ["Example", "Series", "co2", "dyer_mcreynolds", "nile", "us_accounts"]
