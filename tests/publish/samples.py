"""A book of two short chapters, for tests that must not wait for the real one."""

import shutil

import nbformat
from kalman_arrays.publish import sources
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

TOC = """\
format: jb-book
root: book/welcome
parts:
  - caption: Chapters
    chapters:
      - glob: notebooks/0[1-2]-*
      - file: book/notation
"""
WELCOME = """\
---
file_format: mystnb
kernelspec: {name: python3}
---
# Welcome

```{code-cell} ipython3
:tags: [remove-input]
import os
print("home is", os.environ["KALMAN_ARRAYS_HOME"])
```
"""
CHECK = """\
from kalman_arrays.teaching import check
@check
def check_sum(total):
    assert total == 4, "count again"
check_sum(my_sum)"""


def prose(source):
    folded = {"jp-MarkdownHeadingCollapsed": True} if source == "#### Solution" else {}
    return new_markdown_cell(source, metadata=folded)


def code(source, tag=None):
    return new_code_cell(source, metadata={"tags": [tag], "jupyter": {"source_hidden": True}} if tag else {})


def exercise(starter="my_sum = ...", solution="check_sum(2 + 2)"):
    return [
        prose("### Exercise 1.1\n\nAdd two and two."),
        code(starter),
        code(CHECK, "check"),
        prose("#### Solution"),
        prose("Count on your fingers."),
        code(solution),
    ]


def write_chapter(path, *cells):
    path.parent.mkdir(parents=True, exist_ok=True)
    kernel = {"name": "python3", "display_name": "Python 3"}
    nbformat.write(new_notebook(cells=list(cells), metadata={"kernelspec": kernel}), path)
    return path


def write_second(root, source="print(6 * 7)", text="The last chapter."):
    return write_chapter(root / "notebooks/02-second.ipynb", prose(f"# 2. Second\n\n{text}"), code(source))


def write_book(root):
    write_chapter(
        root / "notebooks/01-first.ipynb",
        prose("# 1. First\n\nSee the [notation](../book/notation.md) and [chapter 2](02-second.ipynb)."),
        code("assert 'held' + ' number'", "remove-cell"),
        prose("## Exercises"),
        *exercise(),
        prose("## Sources"),
    )
    write_second(root)
    (root / "book").mkdir()
    (root / "book/welcome.md").write_text(WELCOME)
    (root / "book/notation.md").write_text("# Notation\n\nBack to the [start](welcome.md).\n")
    (root / "_toc.yml").write_text(TOC)
    shutil.copy(sources.BOOK / "_config.yml", root)
    return root
