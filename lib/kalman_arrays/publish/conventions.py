"""What keeps a stored chapter clean, and readable both in plain JupyterLab and on the web."""

import re
from collections.abc import Iterator
from pathlib import Path

import nbformat

from . import chapter

CODE = re.compile(r"^```.*?^```|`[^`\n]*`(?<!\}`)", re.DOTALL | re.MULTILINE)
MATHS = re.compile(r"\$\$.*?\$\$|\$[^$]*\$", re.DOTALL)
ONE_HOME_ONLY = {
    "a MyST directive": re.compile(r"^\s*(?:```+|:::+)\{.*", re.MULTILINE),
    "a MyST role": re.compile(r"\{[\w:-]+\}`[^`]*`"),
    "a MyST label": re.compile(r"^\([\w-]+\)=$|\$\$ *\([\w-]+\)$", re.MULTILINE),
    "a TeX macro or label": re.compile(r"\\(?:(?:re)?newcommand|def|DeclareMathOperator|label|eqref|ref)\b"),
    "a footnote": re.compile(r"\[\^\w+\]"),
}


def breaches(path: Path) -> Iterator[str]:
    """Each way in which a chapter's file departs from the conventions."""
    notebook = nbformat.read(path, as_version=4)
    number = int(path.name[:2])
    if not notebook.cells[0].source.startswith(f"# {number}. "):
        yield f'The first cell must start with the title, "# {number}. ...".'
    for cell in notebook.cells:
        found = _prose_breaches(cell.source) if cell.cell_type == "markdown" else _code_breaches(cell)
        yield from (f"In {chapter.describe(cell)}: {breach}." for breach in found)
    yield from _exercise_breaches(notebook, number)


def _code_breaches(cell: nbformat.NotebookNode) -> Iterator[str]:
    if cell.get("outputs") or cell.get("execution_count"):
        yield "outputs are stored"
    if chapter.tags(cell) & chapter.FOLDED_TAGS and not cell.metadata.get("jupyter", {}).get("source_hidden"):
        yield "its tag folds it on the web, so it must be saved collapsed for JupyterLab too"


def _prose_breaches(source: str) -> Iterator[str]:
    for kind, pattern in ONE_HOME_ONLY.items():
        if found := pattern.search(source):
            yield f"{kind}, {found[0]}, does not work in both JupyterLab and the web book"
    text = CODE.sub("", source)
    if found := re.search(r".{0,30}(\\[A-Za-z]+|\$).{0,20}", MATHS.sub("", text).replace(r"\$", "")):
        yield f"TeX outside $...$, near {found[0]!r}"
    for row in re.findall(r"^\|.*", text, re.MULTILINE):
        if any("|" in maths for maths in MATHS.findall(row)):
            yield r"a | inside a table's formula splits the cell; write \mid, \vert or \Vert"
    if re.search(r"\n#{1,4} ", text):
        yield "a heading must start its cell"


def _exercise_breaches(notebook: nbformat.NotebookNode, number: int) -> Iterator[str]:
    count, unsolved = 0, False
    for is_solution, (heading, *_) in chapter.sections(notebook):
        if unsolved != is_solution:
            yield f'Exercise {number}.{count} must be followed by one cell "{chapter.SOLUTION_HEADING}".'
        if is_solution and not heading.metadata.get("jp-MarkdownHeadingCollapsed"):
            yield f"The solution of Exercise {number}.{count} must be saved with its heading collapsed."
        unsolved = bool(re.match(r"#+ Exercise \d", heading.source))
        count += unsolved
        if unsolved and not re.match(rf"### Exercise {number}\.{count}\b", heading.source):
            yield f'{chapter.describe(heading).capitalize()} must start "### Exercise {number}.{count}".'
    if unsolved:
        yield f"Exercise {number}.{count} has no solution."
    elif is_solution:
        yield "A section must follow the last solution, or running all cells in JupyterLab unfolds it."
