"""Words for a signal, which an event knows only as a constant's name or a line of code."""

import re

CONSTANTS = {
    "y": "measurement y",
    "u": "input u",
    "F": "matrix F",
    "H": "matrix H",
    "B": "matrix B",
    "R": "covariance R",
    "W": "covariance W",
    "V": "covariance V",
    "Vi": "weight inv(V)",
    "information of the dynamics": "information of the dynamics",
    "Rh": "factor of R",
    "Wh": "factor of W",
    "prior cov": "prior covariance",
    "prior d": "prior weights D",
    "prior Y": "prior information",
    "prior Yh": "prior information factor",
    "prior eta": "prior information vector",
    "prior b": "prior data row b",
}

# The first pattern found in "function: line" gives the name. A line that forms two signals names both.
LINES = {
    r": Re = ": "innovation covariance",
    r": before, alpha = ": "innovation variance",
    r": (e|residual) = ": "innovation",
    r": white = ": "whitened innovation",
    r": (K|carry|XiB) = |: b\[": "gain",
    r": HP = ": "product H P",
    r"Kb @ solve_triangular\(Reh": "estimate or whitened innovation",
    r": (self\.)?[xz] = |: return (x \+|white, x \+|residual)": "estimate",
    r": return P @ ": "estimate",
    r": P = ": "covariance P",
    r": X = ": "covariance V + A P A'",
    r": U\[": "correction to U",
    r": (d\[j\]|g|weighted) = ": "weights D",
    r": return F @ x, (lower_factor|U)": "predicted estimate or factor",
    r": return F @ x": "predicted estimate or covariance",
    r": (self\.)?Omegah = ": "pivot block Omega",
    r": (self\.)?Y = ": "information Y",
    r": (self\.)?eta = ": "information vector",
    r"Rhi @ y|Vhi @ y|T @ y": "whitened measurement",
    r"Vi(\[kept\])? @ y": "weighted measurement",
    r": return Y \+|: J, j = |: return symmetric\((Wi|BtVi)": "information or its vector",
    r"^stack_measurement": "array of Paige's step 1",
    r"^resolve_noise": "data or noise of Paige's step 2",
    r"^eliminate_state": "array of Paige's step 3",
    r"^compress_noise": "array of Paige's step 4",
    r"compress\(": "increment L, in compression",
    r"lyapunov|F\[j\] @": "second moment or its factor",
    r"^pre_array|: pre = |X\.T @ Yh": "pre-array",
    r": post = |sweep\(": "post-array",
}


def signal_name(source: str) -> str:
    """Words for an event's detail, or the detail itself if there are none."""
    if source in CONSTANTS:
        return CONSTANTS[source]
    if ": " not in source:
        return source if source.startswith(("prior", "first")) else f"constant {source}"
    return next((name for pattern, name in LINES.items() if re.search(pattern, source)), source)
