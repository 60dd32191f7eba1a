// Reruns Tables 1 to 10 of Zetterqvist and Waernbaum (2020).
//   node examples/papers/zetterqvist-waernbaum.js [--replications 1000]
// The bootstrap columns use a twenty-fifth of the replications, with 40 resamples each.
import { effects, multinomialLogit } from "mestimate/estimating-functions";
import { cell, coverageOf, main, printed } from "./compare.js";
import { yang, ZETTERQVIST_WAERNBAUM } from "./designs.js";

const MODELS = { right: "x1 + x2 + x3 + x4 + x5 + x6", wrong: "x1 + x2 + x3 + x5", "-": undefined };
const METHODS = { OLS: "regression", IPW: "ipw-unnormalized", WOLS: "wols" };
const TRUTH = {
  1: { "1 - 0 | 1": -0.01, "2 - 0 | 2": -2.353, "2 - 1 | 2": -3.55 },
  2: { "1 - 0 | 1": -1.393, "5 - 4 | 5": 0.28 },
};

/** In study 2, level 2 seldom occurs with x6 = 1. Where it never does, the fit's limit gives it no probability there. */
function withZeroCells(m, D, Z) {
  const x6 = m.column("x6");
  const possible = m.concat(...m.summarize(D.mul(x6)).sum.map((count) => (count > 0 ? 1 : x6.logicalNot())));
  return multinomialLogit(m, D, Z, { possible });
}

/** With `bootstrap`, the intervals are normal ones on the bootstrap's standard error. */
export default function study({ number, n, bootstrap, rows = printed(TABLES[1]).map(([row]) => row) }) {
  const estimator = (row) => (data, random) => {
    const [method, gps, outcome] = row.split(" ");
    const { estimates, warnings } = effects(data, {
      ...{
        outcome: "y",
        treatment: "t",
        estimand: "att",
        contrasts: Object.keys(TRUTH[number]),
        method: METHODS[method],
      },
      ...{ gpsCovariates: MODELS[gps], outcomeCovariates: MODELS[outcome] },
      ...(number === 2 && gps === "right" && { gps: withZeroCells, singular: "estimable" }),
      ...(bootstrap && { bootstrap, seed: Math.floor(random.uniform(0, 1e9)) }),
    });
    const normal = (found) => ({
      ...found,
      lower: found.estimate - 1.96 * found.stdError,
      upper: found.estimate + 1.96 * found.stdError,
    });
    return { estimates: bootstrap ? estimates.map(normal) : estimates, warnings };
  };
  return {
    generate: (random) => yang(random, n, ZETTERQVIST_WAERNBAUM[number]),
    estimators: Object.fromEntries(rows.map((row) => [row, estimator(row)])),
    truth: Object.fromEntries(Object.entries(TRUTH[number]).map(([contrast, value]) => [`effect[${contrast}]`, value])),
  };
}

async function rerun(run, replications) {
  const [cells, few] = [[], Math.max(2, Math.round(replications / 25))];
  for (const number of [1, 2]) {
    for (const [size, n] of [1000, 5000].entries()) {
      const [plain, resampled] = [await run({ number, n }, replications), await run({ number, n, bootstrap: 40 }, few)];
      for (const [k, contrast] of Object.keys(TRUTH[number]).entries()) {
        const table = 6 * (number - 1) + 2 * k + size + 1;
        for (const [row, figures] of printed(TABLES[table])) {
          const [own, boot] = [plain, resampled].map((result) => result.get(row, `effect[${contrast}]`));
          const which = row.startsWith("WOLS") ? "WOLS" : "OLS and IPW";
          const columns = [
            ["bias", own.bias],
            [`${which} sandwich s.e.`, own.meanStdError],
            ["empirical s.e.", own.empiricalStdError],
            [`${which} coverage`, coverageOf(own, figures[3])],
            ["RMSE", own.rmse],
            ["bootstrap s.e.", boot.meanStdError],
            ["bootstrap coverage", coverageOf(boot, figures[6])],
          ];
          for (const [j, [kind, figure]] of columns.entries())
            if (figures[j] !== "-")
              cells.push(cell(kind, `Table ${table}, ${row}`, figures[j], figure, (j < 5 ? replications : few) / 1000));
        }
      }
    }
  }
  return cells;
}

/** A row is the method, the propensity model and the outcome model. Its figures are in the order of `columns`. */
const TABLES = {
  1: `
OLS - right: -0.005 0.234 0.236 0.947 0.236 0.237 0.948
OLS - wrong: -1.376 0.318 0.339 0.019 1.417 0.324 0.020
IPW right -: 0.099 0.587 1.125 0.831 1.128 0.705 0.850
IPW wrong -: -1.259 0.622 1.233 0.415 1.762 0.725 0.466
WOLS right right: -0.007 0.412 0.294 0.955 0.294 0.276 0.927
WOLS wrong right: -0.007 0.337 0.272 0.958 0.272 0.262 0.939
WOLS right wrong: -0.190 0.426 0.428 0.861 0.468 0.371 0.841
WOLS wrong wrong: -1.388 0.262 0.379 0.032 1.438 0.349 0.049`,
  2: `
OLS - right: -0.00 0.10 0.10 0.95 0.10 0.10 0.95
OLS - wrong: -1.38 0.14 0.14 0.00 1.39 0.14 0.00
IPW right -: 0.04 0.36 0.77 0.78 0.77 0.38 0.79
IPW wrong -: -1.34 0.37 0.68 0.02 1.51 0.39 0.03
WOLS right right: 0.00 0.15 0.13 0.95 0.13 0.13 0.94
WOLS wrong right: 0.00 0.14 0.12 0.94 0.12 0.12 0.95
WOLS right wrong: -0.08 0.17 0.20 0.86 0.10 0.18 0.88
WOLS wrong wrong: -1.40 0.11 0.16 0.00 1.41 0.16 0.00`,
  3: `
OLS - right: 0.002 0.268 0.274 0.942 0.274 0.269 0.942
OLS - wrong: 0.933 0.277 0.281 0.089 0.975 0.281 0.095
IPW right -: 0.061 0.456 0.633 0.894 0.636 0.516 0.902
IPW wrong -: 0.970 0.372 0.482 0.227 1.083 0.410 0.252
WOLS right right: -0.001 0.284 0.279 0.943 0.279 0.274 0.945
WOLS wrong right: 0.001 0.292 0.278 0.951 0.278 0.273 0.948
WOLS right wrong: 0.051 0.245 0.297 0.888 0.301 0.296 0.945
WOLS wrong wrong: 0.926 0.221 0.291 0.060 0.971 0.286 0.113`,
  4: `
OLS - right: 0.00 0.12 0.12 0.95 0.12 0.12 0.95
OLS - wrong: 0.93 0.12 0.12 0.00 0.94 0.12 0.00
IPW right -: -0.00 0.24 0.27 0.92 0.27 0.24 0.92
IPW wrong -: 0.93 0.19 0.21 0.05 0.96 0.19 0.05
WOLS right right: 0.00 0.12 0.13 0.95 0.13 0.12 0.95
WOLS wrong right: 0.00 0.12 0.13 0.96 0.13 0.12 0.96
WOLS right wrong: 0.01 0.11 0.13 0.88 0.13 0.13 0.95
WOLS wrong wrong: 0.92 0.10 0.13 0.00 0.93 0.13 0.00`,
  5: `
OLS - right: 0.005 0.346 0.344 0.947 0.343 0.346 0.946
OLS - wrong: 4.593 0.298 0.301 0.000 4.603 0.299 0.000
IPW right -: -0.017 0.652 0.695 0.946 0.695 0.683 0.953
IPW wrong -: 4.600 0.311 0.318 0.000 4.611 0.314 0.000
WOLS right right: 0.008 0.357 0.356 0.950 0.356 0.356 0.949
WOLS wrong right: 0.005 0.349 0.345 0.954 0.345 0.347 0.948
WOLS right wrong: 0.129 0.326 0.463 0.809 0.480 0.447 0.913
WOLS wrong wrong: 4.596 0.244 0.301 0.000 4.606 0.299 0.000`,
  6: `
OLS - right: -0.00 0.15 0.16 0.95 0.15 0.16 0.94
OLS - wrong: 4.60 0.13 0.13 0.00 4.60 0.13 0.00
IPW right -: -0.00 0.29 0.31 0.94 0.31 0.29 0.94
IPW wrong -: 4.61 0.14 0.14 0.00 4.61 0.14 0.00
WOLS right right: 0.00 0.16 0.16 0.95 0.16 0.16 0.95
WOLS wrong right: -0.00 0.16 0.16 0.94 0.16 0.16 0.94
WOLS right wrong: 0.03 0.14 0.21 0.83 0.21 0.20 0.94
WOLS wrong wrong: 4.60 0.11 0.13 0.00 4.60 0.13 0.00`,
  7: `
OLS - right: -0.035 0.486 0.480 0.949 0.481 0.500 0.960
OLS - wrong: 0.526 0.569 0.577 0.852 0.781 0.609 0.875
IPW right -: 0.032 0.639 0.735 0.940 0.735 0.866 0.962
IPW wrong -: 0.628 0.634 0.676 0.786 0.923 0.756 0.821
WOLS right right: -0.021 0.769 0.518 0.967 0.518 0.532 0.950
WOLS wrong right: -0.029 0.822 0.493 0.981 0.493 0.522 0.956
WOLS right wrong: 0.086 0.627 0.548 0.950 0.555 0.599 0.961
WOLS wrong wrong: 0.531 0.550 0.594 0.803 0.796 0.623 0.873`,
  8: `
OLS - right: -0.003 0.217 0.222 0.942 0.222 0.218 0.949
OLS - wrong: 0.532 0.258 0.255 0.457 0.590 0.259 0.463
IPW right -: 0.000 0.298 0.343 0.936 0.343 0.315 0.943
IPW wrong -: 0.608 0.290 0.295 0.421 0.676 0.298 0.434
WOLS right right: -0.005 0.227 0.226 0.944 0.226 0.221 0.945
WOLS wrong right: -0.005 0.245 0.226 0.961 0.226 0.221 0.946
WOLS right wrong: 0.020 0.223 0.241 0.919 0.242 0.238 0.939
WOLS wrong wrong: 0.527 0.205 0.258 0.299 0.587 0.261 0.479`,
  9: `
OLS - right: 0.014 0.165 0.169 0.942 0.170 0.165 0.944
OLS - wrong: 0.115 0.199 0.208 0.907 0.237 0.204 0.913
IPW right -: 0.031 0.568 0.588 0.945 0.589 0.649 0.968
IPW wrong -: 0.895 0.504 0.523 0.584 1.036 0.547 0.621
WOLS right right: 0.018 0.163 0.184 0.914 0.185 0.193 0.947
WOLS wrong right: 0.016 0.126 0.182 0.825 0.183 0.183 0.950
WOLS right wrong: 0.020 0.206 0.196 0.954 0.197 0.201 0.951
WOLS wrong wrong: 0.186 0.142 0.235 0.636 0.299 0.230 0.870`,
  10: `
OLS - right: 0.001 0.073 0.075 0.940 0.075 0.074 0.940
OLS - wrong: 0.098 0.090 0.092 0.805 0.135 0.090 0.804
IPW right -: 0.003 0.239 0.239 0.949 0.239 0.245 0.958
IPW wrong -: 0.867 0.220 0.220 0.021 0.895 0.223 0.023
WOLS right right: 0.001 0.070 0.081 0.895 0.081 0.080 0.939
WOLS wrong right: 0.001 0.053 0.081 0.807 0.081 0.080 0.940
WOLS right wrong: 0.002 0.091 0.087 0.951 0.087 0.086 0.939
WOLS wrong wrong: 0.166 0.062 0.100 0.302 0.194 0.100 0.630`,
};

await main(import.meta.url, rerun, 1000);
