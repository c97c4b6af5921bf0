"""Writes into a folder that may also hold the reader's own files, and touches only what it wrote itself."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path

STATE = ".kalman-arrays"


def write_atomically(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _fingerprint(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Folder:
    """A folder, with a record of the files written to it for one ``purpose``.

    A file is ours only while it has the contents that we gave it. Any other is never replaced or removed.
    """

    def __init__(self, path: Path, purpose: str) -> None:
        self.path = path
        self._record = path / STATE / f"{purpose}.json"
        try:
            record = json.loads(self._record.read_bytes())
            self._edition, self._written = record["edition"], dict(record["files"])
        except (OSError, ValueError, KeyError, TypeError):
            self._edition, self._written = None, {}

    def holds(self, edition: str) -> bool:
        """Whether this edition was written to the end, and is still whole."""
        return self._edition == edition and all(map(self._is_ours, self._written))

    def foreign(self, files: Mapping[str, bytes]) -> list[str]:
        """The names that are taken by something which we did not write, or which has been edited since."""
        return [
            name
            for name, content in files.items()
            if os.path.lexists(self.path / name)
            and not self._is_ours(name)
            and self._found(name) != _fingerprint(content)
        ]

    def write(self, files: Mapping[str, bytes], edition: str | None = None) -> list[str]:
        """Write the files and remove ours that are no longer wanted. Returns the names left alone."""
        kept = self.foreign(files)
        wanted = {name: [_fingerprint(content)] for name, content in files.items() if name not in kept}
        # Until the last file is in place both versions count as ours, so an interrupted write can be resumed.
        both = {
            name: self._written.get(name, []) + wanted.get(name, []) for name in {*self._written, *wanted}
        }
        self._save(None, both)
        for name in both:
            if name in wanted and [self._found(name)] != wanted[name]:
                write_atomically(self.path / name, files[name])
            elif name not in files and self._is_ours(name):
                (self.path / name).unlink()
        self._save(edition, wanted)
        return kept

    def _save(self, edition: str | None, written: dict[str, list[str]]) -> None:
        self._edition, self._written = edition, written
        write_atomically(self._record, json.dumps({"edition": edition, "files": written}).encode())

    def _found(self, name: str) -> str | None:
        path = self.path / name
        return _fingerprint(path.read_bytes()) if path.is_file() else None

    def _is_ours(self, name: str) -> bool:
        return self._found(name) in self._written.get(name, ())
