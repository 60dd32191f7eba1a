# Reference values for the blocks from Delicatessen 4.2, on the simulated examples/clinic.csv. Run from the project's root:
#   python3 test/reference/blocks.py
# A case whose source is "own psi" gives Delicatessen's sandwich a function written here, since it has none that is the same.
import itertools, json, warnings
import numpy as np, pandas as pd
from scipy import optimize, special, stats
from scipy.interpolate import BSpline
import delicatessen.estimating_equations as ee
from delicatessen.sandwich import compute_sandwich

warnings.simplefilter("ignore")
d = pd.read_csv("examples/clinic.csv")
n = len(d)
c = {name: d[name].to_numpy(float) for name in d}
one, y, w, a, z = np.ones(n), c["y"], c["w"], c["treat"], c["z"]
design = lambda *names: np.column_stack([one] + [c[name] for name in names])
X, W, V = design("age", "treat"), design("age", "sex"), design("sex")
XS, WS = "design(age + treat)", "design(age + sex)"
coefs = lambda name, labels=("age", "treat"): [f"{name}[{label}]" for label in ("(Intercept)", *labels)]
B = coefs("b.beta")
ols = lambda X, y: np.linalg.lstsq(X, y, rcond=None)[0]
stack = lambda *parts: np.vstack(parts)
expit = special.expit
cases = []


def jacobian(f, t, steps):
    """Central differences of fourth order."""
    at = lambda k, m: np.atleast_1d(f(t + m * steps[k] * np.eye(len(t))[k]))
    return np.column_stack([(8 * (at(k, 1) - at(k, -1)) - at(k, 2) + at(k, -2)) / (12 * steps[k]) for k in range(len(t))])


def case(model, source, psi, start, names, report=None, groups=None):
    """`names` go with the parameters, or with what `report` makes of them. None skips one."""
    rows = lambda t: np.atleast_2d(np.asarray(psi(np.asarray(t, float)), float))
    total = lambda t: rows(t).sum(1)
    t = optimize.root(total, np.asarray(start, float), method="lm").x
    steps = 1e-6 * (np.abs(t) + 1e-2)
    for _ in range(5):
        t = t - np.linalg.solve(jacobian(total, t, steps), total(t))
    assert np.abs(total(t)).max() < 1e-6, model
    units, factor = rows, 1
    if groups is not None:
        member = pd.get_dummies(groups).to_numpy(float)
        units, factor = (lambda t: rows(t) @ member), member.shape[1] / (member.shape[1] - 1)
    # Delicatessen steps by the same amount in each parameter, so it is given them in units of their size.
    size = np.abs(t) + 1e-2
    covariance = compute_sandwich(lambda theta: units(np.atleast_1d(theta) * size).squeeze(), t / size, deriv_method="capprox", dx=1e-6)
    covariance = factor * np.reshape(covariance, (len(t), len(t))) * np.outer(size, size) / units(t).shape[1]
    if report:
        G = jacobian(lambda t: np.asarray(report(t)), t, steps)
        t, covariance = report(t), G @ covariance @ G.T
    found = {name: [float(t[k]), float(np.sqrt(covariance[k, k]))] for k, name in enumerate(names) if name}
    cases.append({"model": model, "source": f"Delicatessen, {source}", "estimates": found})


last = lambda f: lambda t: [*t[:-1], f(t[-1])]
rise = lambda level: [level, 0, 0]

# Basic
case("b = meanOf(y, weight = w)", "ee_mean", lambda t: ee.ee_mean(t, y, w), [5], ["b"])
case("b = varianceOf(y)", "ee_mean_variance", lambda t: np.array(ee.ee_mean_variance(t, y)), [5, 4], ["b.mean", "b"])
case("b = covarianceOf(age, y)", "own psi", lambda t: stack(c["age"] - t[0], y - t[1], (c["age"] - t[0]) * (y - t[1]) - t[2]), [50, 5, 1], [None, None, "b"])
case("b = ratioOf(cost, age)", "own psi", lambda t: c["cost"] - t[0] * c["age"], [1], ["b"])
case("b = geometricMean(cost, weight = w)", "ee_mean_geometric", lambda t: ee.ee_mean_geometric(t, c["cost"], w), [200], ["b"])
case("b = robustMean(y, k = 2, scale = 1)", "ee_mean_robust", lambda t: ee.ee_mean_robust(t, y, 2), [6], ["b"])
consistency = stats.norm.expect(lambda u: min(u * u, 1.345**2), lb=-12, ub=12, points=[-1.345, 1.345], epsabs=1e-13)


def huber(t, X, y, mean=None):
    u = np.clip((y - (X @ t[:-1] if mean is None else mean)) / t[-1], -1.345, 1.345)
    return stack(u * X.T, u**2 - consistency)


I = one[:, None]
case("b = robustMean(y)", "own psi", lambda t: huber(t, I, y), [6, 2], ["b", "b.scale"])
case("b = metaAnalysis(estimate, variance)", "ee_meta_random", lambda t: ee.ee_meta_random(t, c["estimate"], c["variance"]), [0.3, -2], ["b", "b.tau2"], last(np.exp))


def meta(t):
    r, precision = c["estimate"] - X @ t[:3], 1 / (c["variance"] + t[3])
    return stack(r * precision * X.T, r * r * precision - (n - 3) / n)


case(f"b = metaRegression(estimate, variance, {XS})", "own psi", meta, [*ols(X, c["estimate"]), 0.08], B + ["b.tau2"])

# Regression
for block, outcome, level in [("linear", "y", 5), ("logistic", "cured", 0), ("poisson", "visits", 1)]:
    case(f"b = {block}({outcome}, {XS}, weight = w, offset = distance / 10, subset = period > 1)", "ee_regression",
         lambda t: ee.ee_regression(t, X, c[outcome], block, w * (c["period"] > 1), c["distance"] / 10), rise(level), B)
for family, theirs, outcome, link, level in [
    ("binomial", "binomial", "cured", "probit", 0), ("binomial", "binomial", "cured", "cloglog", 0), ("binomial", "binomial", "cured", "loglog", 0),
    ("binomial", "binomial", "cured", "cauchit", 0), ("binomial", "binomial", "cured", "log", -0.7), ("binomial", "binomial", "cured", "identity", 0.5),
    ("poisson", "poisson", "visits", "sqrt", 1.6), ("gaussian", "normal", "cost", "log", 5.5), ("inverse-gaussian", "inverse_gaussian", "cost", "log", 5.5),
]:
    case(f'b = glm({outcome}, {XS}, family = "{family}", link = "{link}")', "ee_glm", lambda t: ee.ee_glm(t, X, c[outcome], theirs, link), rise(level), B)
case(f'b = glm(cost, {XS}, family = "gamma", weight = w)', "ee_glm", lambda t: ee.ee_glm(t, X, c["cost"], "gamma", "log", weights=w), rise(5.5) + [1], B + ["b.dispersion"], last(lambda x: np.exp(-x)))
case(f'b = glm(cost / 100, {XS}, family = "gamma", link = "inverse")', "ee_glm", lambda t: ee.ee_glm(t, X, c["cost"] / 100, "gamma", "inverse"), rise(0.4) + [1], B)
case(f'b = glm(visits, {XS}, family = "negative-binomial")', "ee_glm", lambda t: ee.ee_glm(t, X, c["visits"], "nb", "log"), rise(1) + [-0.7], B + ["b.dispersion"], last(np.exp))
case(f'b = glm(spend, {XS}, family = "tweedie", power = 1.5)', "ee_glm", lambda t: ee.ee_glm(t, X, c["spend"], "tweedie", "log", 1.5), rise(5), B)
D = pd.get_dummies(d["grade"]).to_numpy(float)
by_level = [f"b.beta[{label}, {level}]" for level in (2, 3) for label in ("(Intercept)", "age", "treat")]
case(f"b = multinomialLogit(grade, {XS}, weight = w, offset = distance)", "ee_mlogit", lambda t: ee.ee_mlogit(t, X, D, w, c["distance"]), np.zeros(6), by_level)
nodes, masses = np.polynomial.hermite_e.hermegauss(80)


def probit_likelihood(eta):
    own = (D * eta).sum(1)
    return np.log(np.prod([np.where(D[:, [k]], 1, special.ndtr((own - eta[:, k])[:, None] + nodes)) for k in range(3)], 0) @ masses)


def probit_score(t):
    eta = np.column_stack([0 * one, X @ t[:3], X @ t[3:]])
    return stack(*[probit_likelihood(eta + 1e-20j * np.eye(3)[k]).imag * 1e20 * X.T for k in (1, 2)])


case(f"b = multinomialProbit(grade, {XS})", "own psi", probit_score, np.zeros(6), by_level)
for block, F in [("orderedLogit", stats.logistic), ("orderedProbit", stats.norm)]:
    def ordered(t):
        cuts, k = np.array([-np.inf, t[2], t[3], np.inf]), d["grade"].to_numpy()
        low, high = (cuts[j] - X[:, 1:] @ t[:2] - c["distance"] / 10 for j in (k - 1, k))
        up, down = (F.pdf(end) / (F.cdf(high) - F.cdf(low)) for end in (high, low))
        return w * stack((down - up) * X[:, 1:].T, up * (k == 1) - down * (k == 2), up * (k == 2) - down * (k == 3))
    case(f"b = {block}(grade, {XS}, weight = w, offset = distance / 10)", "own psi", ordered, [0, 0, -0.5, 0.5], B[1:] + ["b.cut[1|2]", "b.cut[2|3]"])
case(f"b = betaRegression(share, {XS}, weight = w)", "ee_beta_regression", lambda t: ee.ee_beta_regression(t, X, c["share"], w), [0, 0, 0, 2], B + ["b.precision"], last(np.exp))
case(f"b = tobit(score, {XS}, lower = 0, upper = 10)", "ee_tobit", lambda t: ee.ee_tobit(t, X, c["score"], 0, 10), [*ols(X, c["score"]), 1], B + ["b.scale"], last(np.exp))
for loss, k in [("huber", 2), ("tukey", 6), ("andrews", 2), ("fair", 2), ("cauchy", 3), ("welsch", 3), ("ullah", 5), ("hampel", 8)]:
    case(f'b = robustRegression(y, {XS}, loss = "{loss}", k = {k}, scale = 1)', "ee_robust_regression",
         lambda t: ee.ee_robust_regression(t, X, y, "linear", k, loss.replace("andrews", "andrew"), lower=2, upper=4), ols(X, y), B)
case(f"b = robustRegression(y, {XS})", "own psi", lambda t: huber(t, X, y), [*ols(X, y), 1], B + ["b.scale"])
case(f'b = robustRegression(y, {XS}, loss = "tukey")', "ee_robust_regression on own scale",
     lambda t: stack(ee.ee_robust_regression(t[:3], X, y, "linear", 4.685 * t[-1], "tukey"), huber(t[3:], X, y)), [*ols(X, y), *ols(X, y), 1.3], B + [None] * 3 + ["b.scale"])
case(f"b = expectileRegression(y, {XS}, 0.8)", "own psi", lambda t: np.where(y > X @ t, 0.8, 0.2) * (y - X @ t) * X.T, ols(X, y), B)
penalty = np.array([0, 20.0, 20.0])
case(f'b = ridge(cured, {XS}, 20, family = "binomial", center = 0.1)', "ee_ridge_regression", lambda t: ee.ee_ridge_regression(t, X, c["cured"], "logistic", penalty, center=0.1), rise(0), B)
case(f"b = lasso(y, {XS}, 20, smoothing = 1e-7)", "ee_lasso_regression", lambda t: ee.ee_lasso_regression(t, X, y, "linear", penalty, epsilon=0), ols(X, y), B)
case(f"b = lasso(y, {XS}, concat(0, 20, 20), smoothing = 1e-7)", "ee_dlasso_regression", lambda t: ee.ee_dlasso_regression(t, X, y, "linear", penalty), ols(X, y), B)
case(f"b = elasticNet(y, {XS}, 20, 0.3, smoothing = 1e-7)", "ee_elasticnet_regression", lambda t: ee.ee_elasticnet_regression(t, X, y, "linear", penalty, 0.3, epsilon=0), ols(X, y), B)
case(f"b = bridge(y, {XS}, 20, 2.5, smoothing = 1e-7)", "ee_bridge_regression", lambda t: ee.ee_bridge_regression(t, X, y, "linear", penalty, 2.5), ols(X, y), B)
place = (c["age"] - c["age"].min()) / np.ptp(c["age"]) * 5
S = np.column_stack([design("treat"), BSpline.design_matrix(place, np.arange(-3.0, 9), 3).toarray()[:, 1:]])
rough = np.column_stack([np.zeros((6, 2)), np.diff(np.eye(8), 2, axis=0)[:, 1:]])
case("b = additive(y, design(treat), age, segments = 5, penalty = 3)", "own psi", lambda t: (y - S @ t) * S.T - (3 * rough.T @ rough @ t / n)[:, None], np.zeros(9),
     coefs("b.beta", ["treat"]) + [f"b.spline[age, {k}]" for k in range(1, 8)])


def matched(outcome):
    def score(t):
        rows = np.zeros((2, n))
        for first in range(0, n, 4):
            own, k = X[first:first + 4, 1:], int(outcome[first:first + 4].sum())
            sums = np.array([own[list(pick)].sum(0) for pick in itertools.combinations(range(4), k)])
            rows[:, first] = outcome[first:first + 4] @ own - special.softmax(sums @ t) @ sums
        return rows
    return score


case(f"b = conditionalLogit(cured, {XS}, id)", "own psi by enumeration", matched(c["cured"]), [0, 0], B[1:], groups=d["id"])

for family, outcome, link, variance, level in [("gaussian", "y", lambda x: x, lambda mu: 1 + 0 * mu, 5), ("binomial", "cured", expit, lambda mu: mu * (1 - mu), 0), ("poisson", "visits", np.exp, lambda mu: mu, 1)]:
    def exchangeable(t):
        mu = link(X @ t[:3])
        r = ((c[outcome] - mu) / np.sqrt(variance(mu))).reshape(-1, 4)
        decorrelated = (r @ np.linalg.inv((1 - t[4]) * np.eye(4) + t[4])).ravel()
        return stack(np.sqrt(variance(mu)) * decorrelated * X.T, r.ravel() ** 2 - t[3], (r * (r @ (1 - np.eye(4)))).ravel() - 3 * t[3] * t[4])
    case(f'b = gee({outcome}, {XS}, id, family = "{family}", correlation = "exchangeable")', "own psi", exchangeable, rise(level) + [2, 0.1], B + ["b.dispersion", "b.correlation"], groups=d["id"])

# Causal
P, Q = f"p = logistic(treat, {WS})\n", f"q = linear(y, {XS})\n"
X1, X0 = (np.column_stack([one, c["age"], value * one]) for value in (1, 0))
MEANS = ["b.effect[1 - 0]", "b.mean[1]", "b.mean[0]"]
case(Q + "b = gFormula(treat, q)", "ee_gformula", lambda t: ee.ee_gformula(t, y, X, X1, X0), np.zeros(6), MEANS)
case(P + "b = ipw(y, treat, p, normalized = FALSE)", "ee_ipw", lambda t: ee.ee_ipw(t, y, a, W), np.zeros(6), MEANS)
case(P + "b = ipw(y, treat, p)", "ee_ipw_msm", lambda t: ee.ee_ipw_msm(t, y, a, W, design("treat"), "normal", "identity"), np.zeros(5), ["b.mean[0]", "b.effect[1 - 0]"])
case(P + Q + "b = aipw(y, treat, p, q)", "ee_aipw", lambda t: ee.ee_aipw(t, y, a, W, X, X1, X0), np.zeros(9), MEANS)
case(P + 'b = marginalStructural(cured, design(treat), treat, p, family = "binomial")', "ee_ipw_msm",
     lambda t: ee.ee_ipw_msm(t, c["cured"], a, W, design("treat"), "binomial", "logit"), np.zeros(5), coefs("b.beta", ["treat"]))
G = coefs("b.beta", ["sex"])
case(P + "b = gEstimation(y, design(sex), treat, p)", "ee_gestimation_snmm", lambda t: ee.ee_gestimation_snmm(t, y, a, W, V), np.zeros(5), G)
case(P + f'b = gEstimation(visits, design(sex), treat, p, link = "log", baseline = {WS})', "ee_gestimation_snmm",
     lambda t: ee.ee_gestimation_snmm(t, c["visits"], a, W, V, W, "poisson"), np.zeros(8), G)
case(f"p = logistic(z, {WS})\nb = gEstimation(y, design(sex), treat, p, instrument = z, baseline = {WS})", "ee_gestimation_snmm_iv",
     lambda t: ee.ee_gestimation_snmm_iv(t, y, z, a, W, V, W), np.zeros(8), G)
case("b = instrumental(y, treat, z, weight = w)", "ee_iv_causal", lambda t: ee.ee_iv_causal(t, y, a, z, w), [1, 0.5], ["b"])
Z = np.column_stack([z, c["distance"]])
case(f"b = twoStage(y, {XS}, design(age + z + distance))", "ee_2sls", lambda t: ee.ee_2sls(t, y, a, Z, design("age")), [1, 0, 0.1, 0.3, -0.1, 0, 0.01], [B[2], B[0], B[1]])
seen, followup = ~np.isnan(c["followup"]), np.nan_to_num(c["followup"])
case(f"v = missingWeights(followup, {WS})\nb = meanOf(followup, weight = v, subset = not missing(followup))", "ee_regression and ee_mean",
     lambda t: stack(ee.ee_mean(t[0], followup, seen / expit(W @ t[1:])), ee.ee_regression(t[1:], W, seen, "logistic")), [5, 0, 0, 0], ["b"])
stays = 1 - c["lost"]


def censored(t):
    steps = stays * expit(V @ t[4:]) / expit(W @ t[1:4])
    return stack(ee.ee_mean(t[0], y, steps.reshape(-1, 4).cumprod(1).ravel()), ee.ee_regression(t[1:4], W, stays, "logistic"), ee.ee_regression(t[4:], V, stays, "logistic"))


case(f"v = censoringWeights(lost, {WS}, id = id, time = period, numerator = design(sex))\nb = meanOf(y, weight = v)", "ee_regression and ee_mean", censored, [5, 1, 0, 0, 1, 0], ["b"], groups=d["id"])
case(f"b = sensitivityMean(followup, {WS}, 0.2 * followup)", "ee_mean_sensitivity_analysis",
     lambda t: ee.ee_mean_sensitivity_analysis(t, followup, 1.0 * seen, W, 0.2 * followup, expit), [5, 0, 0, 0], ["b"])

# Survival
time, event = c["time"], c["event"]
case("b = exponential(time, event)", "ee_survival_model", lambda t: ee.ee_survival_model(t, time, event, "exponential"), [0.1], ["b.rate"])
case("b = weibull(time, event)\nderive at3 = given(b, time = 3)", "ee_survival_model", lambda t: ee.ee_survival_model(t, time, event, "weibull"), [0.1, 1.2], ["b.scale", "b.shape", "at3"],
     lambda t: [t[0] ** (-1 / t[1]), t[1], np.exp(-t[0] * 3 ** t[1])])
case("b = gompertz(time, event)", "ee_survival_model", lambda t: ee.ee_survival_model(t, time, event, "gompertz"), [0.1, 0.1], ["b.rate", "b.shape"])
for name in ["weibull", "log-normal", "log-logistic"]:
    case(f'b = aft(time, event, {XS}, distribution = "{name}", weight = w)', "ee_aft", lambda t: ee.ee_aft(t, X, time, event, name, w), [3, -0.03, 0.4, 0.3], B + ["b.scale"], last(lambda x: np.exp(-x)))
case(f'b = aft(time, event, {XS}, distribution = "exponential")', "ee_aft", lambda t: ee.ee_aft(t, X, time, event, "exponential"), rise(2), B)
case(f"b = pooledLogistic(month, event, {XS})", "ee_plogit", lambda t: ee.ee_plogit(t, X[:, 1:], c["month"], event), [0, 0, -2] + [0] * 7, B[1:] + ["b.baseline[1]"])
case(f"b = pooledLogistic(month, event, {XS}, baseline = design(log(month)))", "ee_plogit",
     lambda t: ee.ee_plogit(t, X[:, 1:], c["month"], event, np.column_stack([np.ones(8), np.log(np.arange(1, 9))])), [0, 0, -2, 0], B[1:] + coefs("b.baseline", ["log(month)"]))

# Measurement error
main = 1.0 * np.isnan(c["status"])
case("b = roganGladen(test, status)", "ee_rogan_gladen", lambda t: ee.ee_rogan_gladen(t, c["status"], c["test"], main), [0.3, 0.3, 0.8, 0.8], ["b", None, "b.sensitivity", "b.specificity"])
case("b = roganGladen(test, status, covariates = design(sex))", "ee_rogan_gladen_extended", lambda t: ee.ee_rogan_gladen_extended(t, c["status"], c["test"], main, V), [0.3, 2, 0, 2, 0], ["b"])
case('q = linear(y, design(reported + age))\nb = regressionCalibration(`q.beta`["reported"], reported, intake, design(age))', "ee_regression_calibration",
     lambda t: stack(ee.ee_regression_calibration(t[:4], t[5], c["intake"], c["reported"], main, design("age")), ee.ee_regression(t[4:], design("reported", "age"), y, "linear")), [0, 0.6, 0, 0, 0, 0, 0], ["b"])

# Dose-response
dose, response = c["dose"], c["response"]
CURVE = ["b.e0", "b.emax", "b.ed50"]
case("b = emax(response, dose)\ned = effectiveDose(b, 0.9)", "ee_emax and ee_emax_ed", lambda t: stack(ee.ee_emax(t[:3], dose, response), ee.ee_emax_ed(t[3], dose, 0.9, t[2])), [2, 8, 8, 70], CURVE + ["ed"])
case('b = emax(response, dose, loss = "huber", k = 1, scale = 1)', "ee_emax", lambda t: ee.ee_emax(t, dose, response, "huber", 1), [2, 8, 8], CURVE)
case("b = logLogistic(response, dose)\ned = effectiveDose(b, 0.9)", "ee_loglogistic", lambda t: ee.ee_loglogistic(t, dose, response), [10, 2, 8, 1.2], CURVE + ["b.hill", "ed"],
     lambda t: [t[1], t[0] - t[1], t[2], t[3], t[2] * 9 ** (1 / t[3])])

with open("test/reference/blocks.json", "w") as file:
    json.dump(cases, file, separators=(",", ":"))
