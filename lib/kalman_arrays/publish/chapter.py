"""The conventions of a chapter, and the two editions made from it: the web page and the reader's notebook.

A solution starts at a Markdown cell that holds only ``#### Solution`` and ends before the next heading,
which is also what JupyterLab folds under that heading.
"""

import copy
import re
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell

from ..teaching import _NOT_ATTEMPTED, _PASSED
from . import PublishError

SOLUTION_HEADING = "#### Solution"
FOLDED_TAGS = {"hide-input", "remove-input", "remove-cell", "check"}
BOOK_LINK = re.compile(r"\[([^\[\]]+)\]\(\.\./book/[^)]*\)")


def read(page: Path) -> NotebookNode | None:
    """A page as a notebook without outputs, or None for plain Markdown."""
    try:
        text = page.read_text("utf-8")
        if page.suffix == ".ipynb":
            notebook = nbformat.reads(text, as_version=4)
        elif text.startswith("---") and "{code-cell}" in text:
            from myst_nb.core.read import read_myst_markdown_notebook

            notebook = read_myst_markdown_notebook(text, path=page)
        else:
            return None
    except Exception as error:  # the two readers have no common error
        raise PublishError(f"{page.name} cannot be read as a notebook: {error}") from error
    for cell in code_cells(notebook):
        cell.outputs, cell.execution_count = [], None
    return notebook


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def tags(cell: NotebookNode) -> set[str]:
    return set(cell.metadata.get("tags", ()))


def describe(cell: NotebookNode) -> str:
    first_line = cell.source.strip().partition("\n")[0]
    return f"the cell that starts `{first_line[:60]}`"


def sections(notebook: NotebookNode) -> Iterator[tuple[bool, list[NotebookNode]]]:
    """The cells from each heading to the next, and whether they are a solution."""
    starts = [
        index
        for index, cell in enumerate(notebook.cells)
        if index == 0 or (cell.cell_type == "markdown" and re.match(r"#{1,4} ", cell.source))
    ]
    for start, end in zip(starts, [*starts[1:], None], strict=False):
        yield notebook.cells[start].source.strip() == SOLUTION_HEADING, notebook.cells[start:end]


def faults(executed: NotebookNode) -> Iterator[str]:
    """What an executed page must not show: warnings, pictures with no description, unproved solutions."""
    for cell in code_cells(executed):
        if stderr := _printed([cell], "stderr"):
            yield f"{describe(cell)} wrote a warning:\n{stderr.rstrip()}"
        shown = [output.get("data", {}) for output in cell.outputs]
        pictured = any(
            "text/html" not in data and any(m.startswith("image/") for m in data) for data in shown
        )
        if pictured and not cell.metadata.get("alt") and "remove-cell" not in tags(cell):
            yield f'{describe(cell)} draws a figure, so it needs a description as "alt" in its metadata.'
    parts = list(sections(executed))
    for (_, cells), (solved, following) in zip(parts, [*parts[1:], (False, [])], strict=False):
        if not (check_cells := [cell for cell in cells if "check" in tags(cell)]):
            continue
        checks = _printed(check_cells)
        title = cells[0].source.partition("\n")[0].lstrip("# ")
        if _NOT_ATTEMPTED not in checks or _PASSED in checks:
            yield f'{title}: the check of the untouched starter must say "{_NOT_ATTEMPTED}".'
        verdicts = _printed(following) if solved else ""
        if verdicts.count(_PASSED) < max(1, checks.count(_NOT_ATTEMPTED)) or _NOT_ATTEMPTED in verdicts:
            yield f"{title}: the solution must be put through the check, and pass. {verdicts}".strip()


def _printed(cells: list[NotebookNode], stream: str = "stdout") -> str:
    return "".join(out.text for cell in cells for out in cell.get("outputs", ()) if out.get("name") == stream)


def for_web(executed: NotebookNode, download: str | None) -> NotebookNode:
    """The notebook that Sphinx renders, with solutions folded and a link to the file named ``download``."""
    page = copy.deepcopy(executed)
    for cell in code_cells(page):
        options = cell.metadata.setdefault("mystnb", {})
        if "alt" in cell.metadata:
            options["image"] = {"alt": cell.metadata["alt"]}
        if "check" in tags(cell):
            cell.metadata["tags"] = sorted(tags(cell) | {"hide-input"})
            options.update(code_prompt_show="Show the check", code_prompt_hide="Hide the check")
        elif not cell.outputs:
            options.update(code_prompt_show="Show the set-up code")
    cells = []
    for is_solution, section in sections(page):
        if is_solution:
            opening = new_markdown_cell('<details class="ka-solution"><summary>Solution</summary>')
            section = [opening, *section[1:], new_markdown_cell("</details>")]
        cells += section
    if download and cells:
        title, _, rest = cells[0].source.partition("\n")
        link = (
            f'<p class="ka-download"><a href="{download}" download>Download this chapter’s notebook</a></p>'
        )
        cells[0].source = f"{title}\n\n{link}\n\n{rest}"
    page.cells = cells
    page.nbformat_minor = max(page.nbformat_minor, 5)
    page.metadata["language_info"] = {"name": "python", "pygments_lexer": "ipython3"}
    return page


def for_reader(chapter: Path, *, solutions: bool = True) -> bytes:
    """The notebook that a reader takes away. Links to ``book/``, which stays behind, become text."""
    notebook = read(chapter)
    assert notebook is not None
    notebook.cells = [
        cell for is_solution, cells in sections(notebook) if solutions or not is_solution for cell in cells
    ]
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = BOOK_LINK.sub(r"\1 (in the web book)", cell.source)
    return (nbformat.writes(notebook) + "\n").encode()
