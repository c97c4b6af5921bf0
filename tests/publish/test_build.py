"""Real builds of a small book."""

import os
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest
from bs4 import BeautifulSoup
from kalman_arrays.cli import main
from kalman_arrays.publish import PublishError, chapter, site, sources
from kalman_arrays.publish.execute import execute
from publish.samples import code, exercise, prose, write_book, write_chapter, write_second


def article(out, name):
    return BeautifulSoup((out / f"{name}.html").read_text("utf-8"), "html.parser").article


def run(page, cache):
    notebook = chapter.read(page)
    return execute({page: notebook}, cache), notebook


@pytest.fixture
def library(tmp_path, monkeypatch):
    """A copy of the library that the build uses in place of the real one."""
    copy = shutil.copytree(sources.PACKAGE, tmp_path / "lib/kalman_arrays")
    (copy / "constant.py").write_text("VALUE = 'before'")
    monkeypatch.setattr(sources, "PACKAGE", copy)
    monkeypatch.setenv("PYTHONPATH", str(copy.parent))
    return copy


def test_a_book_is_built_and_then_only_what_changed_is_run(tmp_path, library):
    book, out = write_book(tmp_path / "mon livre é"), tmp_path / "le site é"
    out.mkdir()
    (out / "notes.txt").write_text("mine")
    assert len(site.build(book, out)) == 3
    assert "home is book" in article(out, "book/welcome").text
    assert article(out, "book/notation").find("a", href="welcome.html")
    first = article(out, "notebooks/01-first")
    (solution,) = first.select("details.ka-solution:not([open])")
    assert "Count on your fingers." in solution.text and "✓ passed" in solution.text
    assert "Sources" not in solution.text and "'held'" not in first.text
    assert "not attempted yet" in first.text
    assert site.build(book, out) == {}

    source = "from kalman_arrays.constant import VALUE\nprint(VALUE)"
    second = write_second(book, source)
    assert not site.is_current(book, out)
    assert list(site.build(book, out)) == [second]
    assert "before" in article(out, "notebooks/02-second").text

    # A Sphinx warning fails the build, and leaves the last good site in place.
    write_second(book, source, "See [nowhere](03-missing.ipynb).")
    with pytest.raises(PublishError, match=r"02-second.*03-missing"):
        site.build(book, out)
    assert "nowhere" not in article(out, "notebooks/02-second").text
    assert not site.is_current(book, out)

    # An excerpt tolerates that link; and a change of prose runs nothing.
    assert site.build(book, out, only=["02"]) == {}
    assert "nowhere" in article(out, "notebooks/02-second").text
    assert not (out / "notebooks/01-first.html").exists()

    (library / "constant.py").write_text("VALUE = 'afterwards'")
    assert list(site.build(book, out, only=["02"])) == [second]
    assert "afterwards" in article(out, "notebooks/02-second").text
    assert (out / "notes.txt").read_text() == "mine"


def test_a_readers_file_is_not_replaced(tmp_path, capsys):
    book, out = write_book(tmp_path / "book"), tmp_path / "site"
    out.mkdir()
    (out / "index.html").write_text("mine")
    assert main(["build", "--source", str(book), "--out", str(out), "--only", "notation"]) == 1
    assert "index.html" in capsys.readouterr().err
    assert (out / "index.html").read_text() == "mine"
    assert not (out / "book").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [(["--only", "99"], "No page has '99'"), (["--out", "notebooks"], "holds the book's sources")],
)
def test_a_build_that_makes_no_sense_is_refused(tmp_path, monkeypatch, capsys, options, message):
    monkeypatch.chdir(write_book(tmp_path))
    assert main(["build", "--source", ".", *options]) == 1
    assert message in capsys.readouterr().err


def test_a_missing_or_damaged_page_is_named(tmp_path):
    book = write_book(tmp_path / "book")
    (book / "notebooks/02-second.ipynb").write_text("{")
    with pytest.raises(PublishError, match=r"02-second\.ipynb cannot be read"):
        site.build(book, tmp_path / "site")
    (book / "book/notation.md").unlink()
    with pytest.raises(PublishError, match="lists book/notation"):
        site.build(book, tmp_path / "site")


def test_a_failed_cell_gets_a_short_message(tmp_path):
    page = write_chapter(tmp_path / "01-a.ipynb", prose("# 1. A"), code("x = 0\n1 / x"))
    with pytest.raises(
        PublishError, match=r"(?s)01-a.ipynb: cell 2.*1 / x.*ZeroDivisionError.*again"
    ) as error:
        run(page, tmp_path / ".cache")
    assert len(str(error.value).splitlines()) < 10 and "\x1b" not in str(error.value)


def test_warnings_undescribed_figures_and_unproved_solutions_fail_even_from_the_cache(tmp_path):
    page = write_chapter(
        tmp_path / "01-a.ipynb",
        code("import warnings\nwarnings.warn('mind the gap')"),
        code("display({'image/png': 'AAAA'}, raw=True)"),
        *exercise(solution="check_sum(5)"),
        *exercise(solution="total = 4"),
        *exercise(starter="my_sum = 4"),
    )
    for _ in range(2):
        with pytest.raises(PublishError) as error:
            run(page, tmp_path / ".cache")
        report = str(error.value)
        for complaint in ("mind the gap", "needs a description", "count again", "untouched starter"):
            assert complaint in report
        assert report.count("must be put through the check") == 2


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_ctrl_c_ends_the_kernels_and_says_how_to_go_on(tmp_path):
    book, started = write_book(tmp_path / "book"), tmp_path / "started"
    write_second(book, f"import time\nopen({str(started)!r}, 'w').close()\ntime.sleep(300)")
    command = [sys.executable, "-m", "kalman_arrays", "build", "--source", book, "--only", "02"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job ignores it
    ) as build:
        while not started.exists() and build.poll() is None:
            time.sleep(0.1)
        kernels = psutil.Process(build.pid).children()
        build.send_signal(signal.SIGINT)
        _, message = build.communicate(timeout=60)
    assert build.returncode == 130
    assert message.strip() == "Interrupted. Run the same command again to go on; finished work is kept."
    assert kernels and not psutil.wait_procs(kernels, timeout=10)[1]
