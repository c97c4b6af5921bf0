"""What the chapters use to teach: the library's own source on the page, and checks for the exercises."""

import ast
import functools
import inspect
import re
import textwrap
from collections.abc import Callable
from typing import Any

__all__ = ["check", "show_source"]

# The book's build reads these verdicts from the cells' outputs.
_PASSED = "✓ passed"
_NOT_ATTEMPTED = "not attempted yet"


def show_source(*functions: Any, docstring: bool = True) -> None:
    """Show functions, methods or classes as they stand in their source files, highlighted.

    Parameters
    ----------
    *functions
        What to show, in order.
    docstring
        Whether to keep the docstrings.
    """
    from IPython.display import display

    code = "\n\n\n".join(_source(function, docstring) for function in functions)
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", code))])
    display({"text/markdown": f"{fence}python\n{code}\n{fence}", "text/plain": code}, raw=True)


def _source(function: Any, docstring: bool) -> str:
    if isinstance(function, property):
        function = function.fget
    elif isinstance(function, functools.cached_property):
        function = function.func
    code = textwrap.dedent(inspect.getsource(function)).rstrip()
    if docstring:
        return code
    dropped: set[int] = set()
    for node in ast.walk(ast.parse(code)):
        if isinstance(node, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(node) and node.body[1:]:
            dropped.update(range(node.body[0].lineno - 1, node.body[0].end_lineno or 0))
    lines = code.splitlines()
    dropped |= {number for number, line in enumerate(lines) if not line and number - 1 in dropped}
    return "\n".join(line for number, line in enumerate(lines) if number not in dropped)


def check(test: Callable[..., object]) -> Callable[..., None]:
    """Turn a function of assertions about an answer into an exercise's check, which prints its verdict.

    An answer has not been attempted while it is ``...``, or a function that raises ``NotImplementedError``.
    Any other error in the answer keeps its traceback, which shows the student where to look.

    Examples
    --------
    >>> @check
    ... def check_variance(variance):
    ...     assert variance == 0.5, "two equal measurements should halve the variance"
    >>> check_variance(...)
    not attempted yet
    >>> check_variance(2.0)
    ✗ not right yet: two equal measurements should halve the variance
    >>> check_variance(0.5)
    ✓ passed
    """

    @functools.wraps(test)
    def run(*answers: Any, **named: Any) -> None:
        try:
            if any(answer is ... for answer in (*answers, *named.values())):
                raise NotImplementedError
            test(*answers, **named)
        except NotImplementedError:
            print(_NOT_ATTEMPTED)
        except AssertionError as error:
            print(f"✗ not right yet: {str(error).strip() or 'an assertion of the check fails'}")
        else:
            print(_PASSED)

    return run
