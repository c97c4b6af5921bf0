"""Explorers and figures that between them use every control, panel and layer."""

from types import SimpleNamespace

import numpy as np
from kalman_arrays import explore as ex

k = np.arange(60)
noise = np.random.default_rng(0).standard_normal((2, 60))


@ex.explorer(
    word=ex.Slider("word length w", range(6, 25), 12, format="{} bits", marks={8: "byte", 16: "short"}),
    mu=ex.Slider("weight μ", [0, 1e-6, 0.01, 1, np.inf], 1),
    form=ex.Choice("form", ["conventional", "joseph"]),
    band=ex.Toggle("show ±2σ", True),
    alt="Variances and estimates against the step.",
)
def curves(word, mu, form, band):
    if word == 6:
        raise ArithmeticError("step 3: the root of <b>a negative</b> number")
    exact = 1 / (1 + k) ** 2
    rounded = exact - 2.0**-word * k / 8
    events = [SimpleNamespace(step=step, kind="negative variance") for step in k[rounded < 0]]
    events += [SimpleNamespace(step=4, kind="overflow")] * (word < 13)
    truth = np.sin(k / 8)
    estimate = truth + 0.1 * noise[0] + min(mu, 5) * 2.0**-word * k**2.4
    return ex.Frame(
        ex.Plot(
            ex.Line(k, exact, "reference"),
            ex.Line(k, rounded, form),
            ex.Line(k, exact * 1.1, "square_root_information"),
            ex.Events(events, form),
            ex.HLine(2.0**-word, label="one step"),
            title="The variance",
            xlabel="step k",
            ylabel="P_{k|k}",
            ylog=True,
            ylim=(1e-6, 10),
        ),
        ex.Plot(
            ex.Span(10, 22, label="turning"),
            band and ex.Band(k, estimate - 0.4, estimate + 0.4, label="±2σ"),
            ex.Points(k, truth + 0.3 * noise[1], "measurements"),
            ex.Line(k, truth, "truth"),
            ex.Line(k, estimate, "estimate"),
            title="The track",
            xlabel="step k",
            ylabel="position (m)",
            ylim=(-2, 3),
        ),
        verdict=f"With {word} bits the variance ends at {ex.number(rounded[-1])}.",
        tone="bad" if events else "good",
    )


@ex.explorer(step=ex.Slider("rotation", range(4), 1), alt="A pre-array and its post-array.")
def arrays(step):
    pre = np.array([[1.0, 0.5, -0.25], [0, 2, 0], [0, 1e-7, 1.5]])
    post = pre * (1 + step / 7)
    blocks = {"rows": [1, 2], "columns": [1, 2]}
    return ex.Frame(
        ex.Matrix(pre, "pre-array", names=[["R^{1/2}", "HP^{1/2}"], ["", "P^{1/2}"]], **blocks),
        "Θ →",
        ex.Matrix(
            post, "post-array", column_labels="++−", row_labels=["y", "x"], highlight=(0, step % 3), **blocks
        ),
        ex.table(["form", "bits", "error"], [["UD", 12, 1.5e-8 * step], ["<i>Joseph</i>", None, 0.25]]),
    )


@ex.explorer(angle=ex.Slider("angle θ", np.linspace(0, 3, 7), 0.5), alt="Geometry, a picture and a heat map.")
def pictures(angle):
    c, s = np.cos(angle), np.sin(angle)
    grid = np.linspace(-3, 3, 25)
    rows, columns = np.mgrid[:36, :48]
    ball = np.exp(-((columns - 10 - 9 * angle) ** 2 + (rows - 10) ** 2) / 12)
    blocks = np.kron(
        np.eye(5) + 0.01 * angle * (np.eye(5, k=1) + np.eye(5, k=-1)), np.ones((4, 4)) + 9 * np.eye(4)
    )
    return ex.Frame(
        ex.Plot(
            ex.Contours(grid, grid, grid**2 + 2 * grid[:, None] ** 2, [1, 3, 6], label="cost"),
            ex.Ellipse([0, 0], [[2, s], [s, 1]], "fast"),
            ex.Arrow((0, 0), (2 * c, 2 * s), "red", "Θx"),
            ex.Text(-2, -1.5, "a note"),
            equal=True,
            xlabel="x_{1}",
            ylabel="x_{2}",
        ),
        ex.Plot(
            ex.Image(0.2 + 0.8 * ball),
            ex.Line([10, 10 + 9 * angle], [30, 10], "orange", "track"),
            title="A frame",
        ),
        ex.Matrix(
            blocks, "Hessian", rows=[4] * 5, columns=[4] * 5, column_labels="abcde", highlight=np.s_[:4, 16:]
        ),
        ex.Plot(
            ex.Bars([0, 1, 2], [3, 1 + angle, 2], "sky", "count"),
            ex.Stems([0.5, 1.5], [1, 2], "red", "σ_{i}"),
            ex.VLine(1.75, label="bound"),
            xticks={0: "one", 1: "two", 2: "three"},
        ),
    )


@ex.explorer(rate=ex.Slider("rate", [0.1, 0.2, 0.6], 0.2), alt="Every form's line.")
def forms(rate):
    names = [name for name, style in ex.STYLES.items() if style.name][4:]
    lines = (ex.Line(k, np.exp(-rate * k * (i + 1) / 9), name) for i, name in enumerate(names))
    return ex.Frame(ex.Plot(lines, ylog=True, xlabel="step k", ylabel="error"))


EXPLORERS = [curves, arrays, pictures, forms]
