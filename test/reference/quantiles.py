# Reference values for the smoothed quantiles, on the simulated examples/clinic.csv. Run from the project's root:
#   python3 test/reference/quantiles.py
# SciPy solves the stacked equations, and the bread is a central difference.
import json
import numpy as np, pandas as pd
from scipy import optimize, stats

d = pd.read_csv("examples/clinic.csv")
n, y = len(d), d["y"].to_numpy(float)
ones = np.ones((n, 1))
X = np.column_stack([ones, d["age"], d["treat"]])
K = 1.345
consistency = stats.norm.expect(lambda u: min(u * u, K**2), lb=-12, ub=12, points=[-K, K], epsabs=1e-13)


def smoothed(t, X, tau):
    """t has the coefficients, the bandwidth, and then Huber's coefficients and scale."""
    p = X.shape[1]
    beta, h, huber, scale = t[:p], t[p], t[p + 1 : -1], t[-1]
    u = (X @ beta - y) / h
    clipped = np.clip((y - X @ huber) / scale, -K, K)
    target = ((p + np.log(n)) / n) ** 0.4 * stats.norm.pdf(stats.norm.ppf(tau))
    width = stats.norm.pdf(u) - target * (1 + 1e-4 * scale / h)
    return np.vstack([(tau - stats.norm.cdf(u)) * X.T, width, clipped * X.T, clipped**2 - consistency])


def case(model, psi, start, names):
    total = lambda t: psi(t).sum(1)
    t = optimize.root(total, np.asarray(start, float), method="lm").x
    for _ in range(5):
        steps = np.diag(1e-6 * (np.abs(t) + 1e-2))
        bread = np.column_stack([(total(t + step) - total(t - step)) / (2 * step.sum()) for step in steps])
        t = t - np.linalg.solve(bread, total(t))
    assert np.abs(total(t)).max() < 1e-8, model
    errors = np.linalg.norm(np.linalg.solve(bread, psi(t)), axis=1)
    return {"model": model, "source": "SciPy", "estimates": {name: [t[k], errors[k]] for k, name in enumerate(names)}}


ols = np.linalg.lstsq(X, y, rcond=None)[0]
deviation = lambda t: np.vstack([2 * np.maximum(y - t[1], 0) - t[0], smoothed(t[1:], ones, 0.5)])
coefficients = [f"b.beta[{label}]" for label in ("(Intercept)", "age", "treat")]
cases = [
    case("b = quantile(y, 0.75)", lambda t: smoothed(t, ones, 0.75), [7, 0.5, 6, 2], ["b"]),
    case("b = positiveMeanDeviation(y)", deviation, [1, 6, 0.5, 6, 2], ["b", "b.median"]),
    case("b = quantileRegression(y, design(age + treat), 0.25)", lambda t: smoothed(t, X, 0.25), [*ols, 0.5, *ols, 1.3], coefficients),
]
with open("test/reference/quantiles.json", "w") as file:
    json.dump(cases, file, separators=(",", ":"))
