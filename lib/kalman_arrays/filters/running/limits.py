"""How much memory the record of a step-by-step filter takes."""

from ...limits import require_room

STEP_OVERHEAD = 2000  # bytes in the Python objects that a step-by-step filter keeps for each step


def require_room_for_steps(steps: int, n: int, p: int, runs: int, groups: int = 1) -> None:
    """Refuse a step-by-step run whose record would not fit. `groups` counts the patterns of gaps."""
    shared = STEP_OVERHEAD + 8 * (2 * n * n + n * p + 2 * p * p)
    require_room(steps * (groups * shared + 16 * n * runs), f"the record of {steps:,} steps of {n} states")
