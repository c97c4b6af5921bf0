import pytest
from kalman_arrays.publish import folder
from kalman_arrays.publish.folder import Folder


def contents(path):
    return {file.name: file.read_bytes() for file in path.iterdir() if file.is_file()}


def test_only_untouched_files_of_ours_are_replaced_or_removed(tmp_path):
    (tmp_path / "mine").write_bytes(b"mine")
    (tmp_path / "taken").write_bytes(b"mine")
    Folder(tmp_path, "site").write(dict.fromkeys(["taken", "old", "old edited", "new", "new edited"], b"1"))
    for name in ("old edited", "new edited"):
        (tmp_path / name).write_bytes(b"mine")
    kept = Folder(tmp_path, "site").write(dict.fromkeys(["taken", "new", "new edited"], b"2"))
    assert kept == ["taken", "new edited"]
    assert contents(tmp_path) == {"new": b"2"} | dict.fromkeys(["mine", "old edited", *kept], b"mine")


def test_an_edition_is_held_only_while_it_is_whole(tmp_path):
    Folder(tmp_path, "site").write({"page": b"1"}, "first")
    assert Folder(tmp_path, "site").holds("first")
    assert not Folder(tmp_path, "site").holds("second")
    (tmp_path / "page").unlink()
    assert not Folder(tmp_path, "site").holds("first")


def test_an_interrupted_write_is_stale_and_can_be_finished(tmp_path, monkeypatch):
    Folder(tmp_path, "site").write({"a": b"1", "b": b"1"}, "first")
    write, budget = folder.write_atomically, iter(range(2))  # the record, and one file

    def interrupted(path, content):
        if next(budget, None) is None:
            raise KeyboardInterrupt
        write(path, content)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(folder, "write_atomically", interrupted)
        Folder(tmp_path, "site").write({"a": b"2", "b": b"2"}, "second")
    assert sorted(contents(tmp_path).values()) == [b"1", b"2"]
    assert not any(map(Folder(tmp_path, "site").holds, ["first", "second"]))
    assert Folder(tmp_path, "site").write({"a": b"3", "b": b"3"}) == []
    assert contents(tmp_path) == {"a": b"3", "b": b"3"}


def test_a_damaged_record_claims_nothing(tmp_path):
    Folder(tmp_path, "site").write({"page": b"1"})
    (tmp_path / folder.STATE / "site.json").write_text("{")
    assert Folder(tmp_path, "site").write({"page": b"2"}) == ["page"]
