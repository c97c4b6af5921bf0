"""The commands that need a checkout: all the checks, and the benchmarks."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from . import ONE_BLAS_THREAD, PublishError

PYTEST = ["pytest", "-q", "--numprocesses=auto", "--maxprocesses=4", "--dist=worksteal"]
STAGES = {
    "lint": [["ruff", "check"], ["ruff", "format", "--check"]],
    "types": [["mypy"]],
    "unit": [[*PYTEST, "--ignore=tests/browser"]],
    "build": [["kalman_arrays", "build", "--clean"]],
    "browser": [[*PYTEST, "tests/browser"]],
}


def _python(checkout: Path, *arguments: str) -> bool:
    command = [sys.executable, *arguments]
    return subprocess.run(command, cwd=checkout, env=os.environ | ONE_BLAS_THREAD).returncode == 0


def _choose(names: Sequence[str], known: Sequence[str], kind: str) -> Sequence[str]:
    if unknown := [name for name in names if name not in known]:
        raise PublishError(f"There is no {kind} {unknown[0]!r}. Choose from: {', '.join(known)}.")
    return names or known


def test(checkout: Path, stages: Sequence[str]) -> None:
    """Run the stages named, or all, and stop at the first that fails."""
    for stage in _choose(stages, list(STAGES), "stage"):
        print(f"== {stage}", flush=True)
        start = time.perf_counter()
        if not all(_python(checkout, "-m", *command) for command in STAGES[stage]):
            raise PublishError(f"The {stage} stage failed. To repeat it alone: python run.py test {stage}")
        print(f"== {stage} passed in {time.perf_counter() - start:.0f} s", flush=True)


def bench(checkout: Path, names: Sequence[str]) -> None:
    """Run the scripts named, or all, of ``benchmarks/``. A script whose name starts with _ is a helper."""
    known = sorted(path.stem for path in (checkout / "benchmarks").glob("[!_]*.py"))
    failed = []
    for name in _choose(names, known, "benchmark"):
        print(f"== {name}", flush=True)
        if not _python(checkout, f"benchmarks/{name}.py"):
            failed.append(name)
    if failed:
        raise PublishError(f"Failed, or missed a budget: {', '.join(failed)}.")
