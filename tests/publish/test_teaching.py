import inspect

import pytest
from kalman_arrays.teaching import check, show_source


class Gauge:
    def read(self, level):
        """Twice the level, as in ```fences```."""

        return 2 * level  # kept

    @property
    def unit(self):
        return "m"


@pytest.fixture
def shown(monkeypatch):
    bundles = []
    monkeypatch.setattr("IPython.display.display", lambda bundle, raw: bundles.append(bundle))
    return bundles


def test_source_is_shown_as_it_stands_in_its_file(shown):
    show_source(check)
    assert shown[0]["text/markdown"] == f"```python\n{inspect.getsource(check)}```"


def test_methods_and_properties_are_dedented_and_can_lose_their_docstrings(shown):
    show_source(Gauge.read, Gauge.unit, docstring=False)
    assert shown[0]["text/plain"] == (
        'def read(self, level):\n    return 2 * level  # kept\n\n\n@property\ndef unit(self):\n    return "m"'
    )


def test_backticks_in_the_source_do_not_end_its_fence(shown):
    show_source(Gauge.read)
    assert shown[0]["text/markdown"].startswith("````python\n")


@check
def check_double(double):
    assert double(2) == 4


def test_an_untouched_function_is_not_attempted(capsys):
    def starter(x):
        raise NotImplementedError

    check_double(starter)
    assert capsys.readouterr().out == "not attempted yet\n"


def test_a_students_error_keeps_its_traceback():
    with pytest.raises(ZeroDivisionError):
        check_double(lambda x: x / 0)
