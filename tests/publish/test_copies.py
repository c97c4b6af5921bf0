"""`kalman-arrays lab`."""

import contextlib
import json
import os
import re
import socket
import subprocess
import sys
import time
import urllib.request

import nbformat
import pytest
from kalman_arrays.cli import main
from publish.samples import write_book, write_second


@pytest.fixture
def book(tmp_path):
    return write_book(tmp_path / "source")


def copy(book, folder, *options):
    return main(["lab", str(folder), "--no-launch", "--source", str(book), *options])


def text(path):
    notebook = nbformat.read(path, 4)
    nbformat.validate(notebook)
    return "\n".join(cell.source for cell in notebook.cells)


def test_an_edited_notebook_is_kept_and_named_while_the_others_are_updated(book, tmp_path, capsys):
    folder = tmp_path / "cours d'été"
    assert copy(book, folder) == 0
    first = folder / "01-first.ipynb"
    first.write_text(edited := first.read_text().replace("my_sum = ...", "my_sum = 4"))
    write_second(book, text="Revised.")
    for _ in range(2):
        assert copy(book, folder) == 0
        assert "Kept your edited 01-first.ipynb" in capsys.readouterr().out
        assert first.read_text() == edited
    assert "Revised." in text(folder / "02-second.ipynb")


def test_handouts_lose_the_solutions_and_nothing_else(book, tmp_path):
    copy(book, tmp_path / "class")
    whole = text(tmp_path / "class/01-first.ipynb")
    copy(book, tmp_path / "class", "--no-solutions")
    solution = "#### Solution\nCount on your fingers.\ncheck_sum(2 + 2)\n"
    assert solution in whole
    assert text(tmp_path / "class/01-first.ipynb") == whole.replace(solution, "")


def test_a_copy_links_only_to_what_was_copied(book, tmp_path):
    copy(book, tmp_path / "class")
    copied = text(tmp_path / "class/01-first.ipynb")
    assert "See the notation (in the web book) and [chapter 2](02-second.ipynb)." in copied


def test_the_sources_are_never_made_into_handouts(book, capsys):
    assert copy(book, book / "notebooks", "--no-solutions") == 1
    assert "another folder" in capsys.readouterr().err
    assert "#### Solution" in text(book / "notebooks/01-first.ipynb")


def test_a_file_in_place_of_the_folder_gets_a_short_message(book, tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert copy(book, tmp_path / "notes") == 1
    assert "choose another folder" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"


def wait_until_listening(port):
    """JupyterLab prints its address a moment before it answers there."""
    for _ in range(300):
        with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
            return
        time.sleep(0.1)


def test_jupyterlab_opens_on_the_copies_even_when_its_port_is_busy(book, tmp_path):
    folder = tmp_path / "cours d'été"
    env = os.environ | {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        command = [sys.executable, "-m", "kalman_arrays", "lab", folder, "--source", book, "--no-browser"]
        with subprocess.Popen(
            [*command, "--port", str(port)], env=env, stderr=subprocess.PIPE, text=True, errors="replace"
        ) as lab:
            try:
                addresses = (
                    re.search(r"http://127.0.0.1:(\d+)/lab(\?token=\w+)", line) for line in lab.stderr
                )
                chosen, token = next(filter(None, addresses)).groups()
                wait_until_listening(int(chosen))
                direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
                with direct.open(f"http://127.0.0.1:{chosen}/api/contents{token}") as response:
                    names = sorted(entry["name"] for entry in json.load(response)["content"])
            finally:
                lab.terminate()
                lab.communicate()
    assert int(chosen) != port
    assert names == ["01-first.ipynb", "02-second.ipynb"]
