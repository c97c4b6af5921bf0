"""What runs when no form is named."""

import numpy as np

from ..running.estimates import Part
from .driver import Problem, run
from .general import General


def run_default(problem: Problem, runs: np.ndarray) -> Part:
    return run(General, problem, runs)
