"""An explorer over the library's own filter, in fixed point."""

import kalman_arrays as ka
import numpy as np
from kalman_arrays import explore as ex

model = ka.StateSpace([[1, 0.1], [0, 0.9]], [1, 0], 0.01 * np.eye(2), 0.25)
prior = ka.Prior([0, 0], np.eye(2))
k = np.arange(100)
y = ka.simulate(model, prior, k.size, seed=1).y
exact = ka.kalman_filter(model, y, prior)
asked = []


def run(word):
    return ka.kalman_filter(model, y, prior, form="conventional", arithmetic=ka.Fixed(word, word - 4))


@ex.explorer(word=ex.Slider("word length", range(10, 41), 16), alt="The variance and the estimate.")
def tracking(word):
    asked.append(word)
    est = run(word)
    variances = ex.Line(k, exact.cov[:, 0, 0], "reference"), ex.Line(k, est.cov[:, 0, 0], "conventional")
    return ex.Frame(
        ex.Plot(variances, ex.Events(est.events), ylog=True, ylim=(1e-3, 1)),
        ex.Plot(ex.Points(k, y, "measurements"), ex.Line(k, est.mean[:, 0], "estimate"), ylim=(-5, 5)),
        verdict=f"{word} bits",
    )
