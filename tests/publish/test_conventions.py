import subprocess
import sys

import pytest
from kalman_arrays.publish import chapter, sources
from kalman_arrays.publish.conventions import breaches
from nbformat.v4 import new_code_cell, new_markdown_cell
from publish.samples import code, exercise, prose, write_chapter

CHAPTERS = sources.chapters(sources.BOOK)


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_keeps_the_conventions(path):
    assert list(breaches(path)) == []


def test_no_handout_needs_a_name_from_a_solution(tmp_path):
    assert CHAPTERS
    for path in CHAPTERS:
        (tmp_path / path.name).write_bytes(chapter.for_reader(path, solutions=False))
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--select=F821", tmp_path]
    result = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout


def test_the_contents_list_every_page_once():
    _, listed = sources.contents(sources.BOOK)
    _, found = sources.contents(sources.BOOK, sources.FOLDERS)
    assert sorted(listed) == sorted(found)


@pytest.mark.parametrize(
    ("cells", "complaint"),
    [
        ([prose("```{note}\nMind.\n```")], "directive"),
        ([prose("See {eq}`gain`.")], "role"),
        ([prose(r"$\newcommand{\R}{\mathbb R}$")], "macro"),
        ([prose(r"The angle \theta.")], "TeX outside"),
        ([prose("| a |\n|---|\n| $P_{k|k}$ |")], "splits the cell"),
        ([prose("Text.\n## Heading")], "start its cell"),
        ([new_code_cell("1", execution_count=1)], "outputs are stored"),
        ([new_code_cell("1", metadata={"tags": ["hide-input"]})], "collapsed"),
        ([prose("### Exercise 1.2"), prose("#### Solution")], "### Exercise 1.1"),
        ([prose("### Exercise 1.1")], "must be followed"),
        ([prose("### Exercise 1.1"), new_markdown_cell("#### Solution")], "heading collapsed"),
    ],
)
def test_a_breach_is_reported(tmp_path, cells, complaint):
    path = write_chapter(tmp_path / "01-a.ipynb", prose("# 1. A"), *cells, prose("## Sources"))
    assert any(complaint in breach for breach in breaches(path))


def test_maths_and_code_are_no_breach(tmp_path):
    text = "$\\theta$, `a\\b`, `{1, 2}` and `$HOME` cost \\$5.\n\n$$\n\\Theta\n$$\n\n```text\n# 1\n```"
    cells = [prose("# 1. A"), prose(text), code("1", "hide-input"), *exercise(), prose("## Sources")]
    assert list(breaches(write_chapter(tmp_path / "01-a.ipynb", *cells))) == []
