"""Every chapter, run from top to bottom in plain JupyterLab."""

import re

import pytest
from browser.chapters import CHAPTERS, PANEL, WIDGETS, open_chapter, run_all, shut_down_kernel

CELLS = f"""() => {PANEL}.content.widgets.map(cell => ({{
    ...cell.model.toJSON(), shown: cell.node.checkVisibility(), folded: cell.inputHidden,
}}))"""
TYPESET = """() => [...document.querySelectorAll('.jp-MarkdownCell')].every(cell =>
    cell.querySelector('.jp-RenderedMarkdown > *'))"""
# What is left of the prose once formulas and code are taken out.
PROSE = """() => [...document.querySelectorAll('.jp-Notebook .jp-RenderedMarkdown')].map(node => {
    const copy = node.cloneNode(true);
    copy.querySelectorAll('mjx-container, code, pre').forEach(part => part.remove());
    return copy.textContent;
})"""
RAW = re.compile(r"\$|\\[A-Za-z]+|:::|\{[a-z-]+\}|\*\*|\]\(|\|-{3}")
BROKEN_TEX = 'mjx-merror, mjx-mtext[style*="red"]'


def solution_cells(cells):
    inside = False
    for cell in cells:
        if cell["cell_type"] == "markdown" and cell["source"].startswith("#"):
            inside = cell["source"] == "#### Solution"
        elif inside:
            yield cell


def raw_prose(page):
    """The prose that still shows its markup, after MathJax has had time to finish."""
    page.wait_for_function(TYPESET)
    for _ in range(40):
        if not (raw := [text for text in page.evaluate(PROSE) if RAW.search(text)]):
            break
        page.wait_for_timeout(250)
    return raw


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_runs_and_reads_well(lab, page, path):
    open_chapter(lab, page, path)
    try:
        run_all(page)
        cells = page.evaluate(CELLS)
        code = [cell for cell in cells if cell["cell_type"] == "code"]
        outputs = [output for cell in code for output in cell["outputs"]]
        assert [out for out in outputs if out["output_type"] == "error" or out.get("name") == "stderr"] == []
        assert all(cell["execution_count"] for cell in code)
        assert page.evaluate(WIDGETS) > 0
        assert all(cell["folded"] for cell in code if cell["metadata"].get("tags"))
        solutions = list(solution_cells(cells))
        assert solutions and not any(cell["shown"] for cell in solutions)

        page.evaluate("() => jupyterapp.commands.execute('notebook:expand-all-headings')")
        assert raw_prose(page) == []
        assert page.locator(BROKEN_TEX).all_text_contents() == []
    finally:
        shut_down_kernel(page)
