"""An independent reader of packed frames."""

import gzip
import json

import numpy as np


def unpack(packed):
    data = gzip.decompress(packed)
    end = 4 + int.from_bytes(data[:4], "little")
    header = json.loads(data[4:end])
    zigzag = 256 ** np.arange(4) @ np.frombuffer(data[end:], np.uint8).reshape(4, -1)
    steps = np.where(zigzag % 2, -(zigzag + 1) // 2, zigzag // 2)
    arrays = [np.cumsum(part) for part in np.split(steps, np.cumsum(header["lengths"]))]

    def expand(value):
        if isinstance(value, list):
            return [expand(item) for item in value]
        if not isinstance(value, dict):
            return value
        if "p" in value:
            return {key: expand(part) for key, part in header["parts"][value["p"]].items()}
        whole = arrays[value["a"]]
        if "columns" in value:
            return whole.reshape(-1, value["columns"])
        return np.where(whole == header["gap"], np.nan, whole / header["resolution"])

    return [expand({"p": index}) for index in header["frames"]]
