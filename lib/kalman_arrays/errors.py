"""The two ways a call can fail: the input is wrong, or the numbers give out."""


class ModelError(ValueError):
    """Bad input. The message names the argument, what was found and what is needed."""


class Breakdown(ArithmeticError):
    """A numerical failure, such as the root of a negative number.

    Attributes
    ----------
    cause : str
        What failed.
    step : int or None
        The time step at which it failed, when it happened inside a filter.
    """

    def __init__(self, cause: str, step: int | None = None) -> None:
        super().__init__(cause, step)
        self.cause = cause
        self.step = step

    def __str__(self) -> str:
        return self.cause if self.step is None else f"breakdown at step {self.step}: {self.cause}"


class UnknownKeyword(ModelError, TypeError):
    """A misspelt option. Python itself would raise a `TypeError`, so it is caught as either."""
