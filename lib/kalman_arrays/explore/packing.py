"""Frames packed for the browser; ``ka-unpack.js`` reverses this.

A pack is gzip of: the length of a JSON header (4 bytes), the header, and the arrays. The header lists the
distinct parts of all frames, and each part refers to others by number, so whatever repeats is stored once.
Coordinates are rounded to a fraction of their axis, and stored as differences, one byte plane at a time.
"""

import gzip
import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .scene import Axis, Scene

RESOLUTION = 2048  # steps along an axis: no point moves by more than a fifth of a pixel in 800
GAP = -(2**30)  # stands for NaN


class _Pool:
    def __init__(self) -> None:
        self.parts: dict[str, int] = {}
        self.arrays: dict[bytes, int] = {}

    def add(self, value: Any) -> Any:
        """The value as JSON, with its dicts and arrays replaced by references."""
        if isinstance(value, Scene | Axis):
            value = vars(value)
        if isinstance(value, dict):
            part = json.dumps(
                {k: self.add(v) for k, v in value.items()}, separators=(",", ":"), ensure_ascii=False
            )
            return {"p": self.parts.setdefault(part, len(self.parts))}
        if isinstance(value, list | tuple):
            return [self.add(item) for item in value]
        if isinstance(value, np.ndarray):
            if value.dtype == np.uint8:
                return {"a": self._store(value.ravel()), "columns": value.shape[1]}
            return {"a": self._store(np.where(np.isnan(value), GAP, np.rint(value * RESOLUTION)))}
        return value.item() if isinstance(value, np.generic) else value

    def _store(self, whole: NDArray[Any]) -> int:
        steps: NDArray[Any] = np.diff(whole.astype(np.int32), prepend=np.int32(0))
        zigzag = (steps << 1) ^ (steps >> 31)
        return self.arrays.setdefault(zigzag.astype("<i4").tobytes(), len(self.arrays))


def pack(frames: Iterable[dict[str, Any]]) -> bytes:
    pool = _Pool()
    header = {
        "frames": [pool.add(frame)["p"] for frame in frames],
        "parts": [json.loads(part) for part in pool.parts],
        "lengths": [len(array) // 4 for array in pool.arrays],
        "resolution": RESOLUTION,
        "gap": GAP,
    }
    text = json.dumps(header, separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode()
    planes = np.frombuffer(b"".join(pool.arrays), np.uint8).reshape(-1, 4).T.tobytes()
    return gzip.compress(len(text).to_bytes(4, "little") + text + planes, compresslevel=6, mtime=0)
