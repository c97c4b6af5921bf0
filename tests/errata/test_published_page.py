"""The page of published results keeps in step with the errata tests and with the chapters' explorers."""

import ast
import json
import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
NUMBER = r"(?:T|A|JA|J|F)\d+"
PAGE = (ROOT / "book/published-results.md").read_text("utf-8")
LISTED = re.findall(rf"^\*\*({NUMBER})\. ", PAGE, re.MULTILINE)
LINKS = {
    name: value for name, value in runpy.run_path(ROOT / "book/published/links.py").items() if name.isupper()
}


def functions(source):
    return [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.FunctionDef)]


def test_every_erratum_has_one_test_and_every_test_an_erratum():
    tested = []
    for path in Path(__file__).parent.glob("test_errata_*.py"):
        for function in functions(path.read_text("utf-8")):
            if function.name.startswith("test_"):
                numbers = re.findall(rf"_({NUMBER})(?=_)", re.match(rf"test(_{NUMBER})*_", function.name)[0])
                assert numbers, f"{function.name} names no erratum"
                tested += numbers
    assert LISTED and sorted(tested) == sorted(LISTED)


def test_every_erratum_cited_is_listed():
    texts = [PAGE, *(path.read_text("utf-8") for path in (ROOT / "book/published").glob("*.py"))]
    cited = {
        number for text in texts for number in re.findall(rf"\b(?:[Ee]rratum|[Aa]s|in|of) ({NUMBER})\b", text)
    }
    assert cited and cited <= set(LISTED)


@pytest.mark.parametrize("name", LINKS)
def test_a_link_names_an_explorer_of_its_chapter(name):
    link = LINKS[name]
    cells = json.loads((ROOT / f"notebooks/{link.chapter}.ipynb").read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    explorers = {
        function.name: {argument.arg for argument in function.args.args}
        for function in functions(code)
        if any("explorer(" in ast.unparse(decorator) for decorator in function.decorator_list)
    }
    assert set(link.settings or ()) <= explorers[link.explorer]
