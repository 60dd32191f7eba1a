// Reruns Tables 1 to 5 of Lee, Ma and de Luna (2021).
//   node examples/papers/lee-ma-de-luna.js [--replications 1000] [--method ipw-kennedy]
// Tables 4 and 5 use a tenth of the replications. Their rows "IPW of Kennedy" and "DR of Kennedy" are ipw-kennedy and aipw,
// here with the beta density and a linear outcome model. The paper ran them with the R package npcausal.
// With --method, only that method's rows of Tables 4 and 5 are run.
import { doseResponse, effects } from "mestimate/estimating-functions";
import { cell, coverageOf, main, printed } from "./compare.js";
import { LEE_CURVES, leeDoses, leeLevels } from "./designs.js";

const RIGHT = "x2 + x3 + x4 + x5";
const [WRONG_MODEL, WRONG_BASIS] = ["x2 + x3 + x4 + I(x5 * sin(x5)^2)", "x2 + I(x2 * x3^2) + I((x4 - 3)^3 + 3) + x5"];
const LEVEL_ESTIMATORS = {
  "both right": { method: "balancing", covariates: RIGHT },
  "model right": { method: "balancing", covariates: RIGHT, basis: WRONG_BASIS },
  "basis right": { method: "balancing", covariates: WRONG_MODEL, basis: RIGHT },
  "both wrong": { method: "balancing", covariates: WRONG_MODEL, basis: WRONG_BASIS },
  "ML-IPW": { method: "ipw-unnormalized", covariates: RIGHT },
  DR: { method: "aipw-normalized", covariates: RIGHT },
};

const WRONG = "I(exp(x2 / 2)) + I(x3 / (1 + exp(x2)) + 10) + I((x2 * x4 / 25 + 0.6)^3) + I((x3 + x5 + 20)^2)";
const [DOSE_BASIS, WRONG_DOSE_BASIS] = [
  `${RIGHT} + I(a / 20) + I(a / 20):(x2 + x4) + I((a / 20)^3)`,
  `${WRONG} + I(a / 20) + I(a / 20):(I(exp(x2 / 2)) + I((x2 * x4 / 25 + 0.6)^3))`,
];
const SCENARIOS = {
  "both right": { covariates: RIGHT, basis: DOSE_BASIS },
  "density right": { covariates: RIGHT, basis: WRONG_DOSE_BASIS },
  "basis right": { covariates: WRONG, basis: DOSE_BASIS },
  "both wrong": { covariates: WRONG, basis: WRONG_DOSE_BASIS },
};
const scenariosOf = (row) => (row.startsWith("ipw") ? ["density right", "both wrong"] : Object.keys(SCENARIOS));
/** The dose's 10% to 90% points, each of which stands for a tenth of its distribution. */
const DOSES = [3.06, 3.98, 4.71, 5.39, 6.06, 6.75, 7.51, 8.44, 9.73];

/** With an `outcome` it is the study of curves, and otherwise that of four levels. */
export default function study({ n, outcome, rows = printed(CURVES["y 500"]).map(([row]) => row) }) {
  if (!outcome) {
    const estimator = ([name, options]) => [
      name,
      (data) => effects(data, { outcome: "y", treatment: "a", ...options }),
    ];
    const truth = Object.fromEntries([1, 2, 3].map((k) => [`effect[${k} - 0]`, 82.2]));
    return {
      generate: (random) => leeLevels(random, n),
      estimators: Object.fromEntries(Object.entries(LEVEL_ESTIMATORS).map(estimator)),
      truth,
    };
  }
  const estimator = (row, scenario) => (data) => {
    const [[method, smoother, bandwidth], { covariates, basis }] = [row.split(" "), SCENARIOS[scenario]];
    const own = {
      ...(!method.startsWith("ipw") && { basis }),
      ...(method === "balancing" && { balanceBandwidth: 3 * n ** (-1 / 3) }),
    };
    return doseResponse(data, {
      outcome,
      treatment: "a",
      gps: "beta",
      range: [0, 20],
      at: DOSES,
      covariates,
      method,
      smoother,
      bandwidth,
      ...own,
    });
  };
  return {
    generate: (random) => leeDoses(random, n),
    estimators: Object.fromEntries(
      rows.flatMap((row) => scenariosOf(row).map((scenario) => [`${row}, ${scenario}`, estimator(row, scenario)])),
    ),
    truth: Object.fromEntries(DOSES.map((a) => [`response[${a}]`, LEE_CURVES[outcome](a)])),
  };
}

/** 100 times the integral of a figure's size over the central 90% of doses. The mean of the errors bounds its error. */
function integrated(result, estimator, measure) {
  const figures = DOSES.map((a) => result.get(estimator, `response[${a}]`)[measure]);
  const [value, mcError] = ["value", "mcError"].map(
    (key) => 10 * figures.reduce((sum, figure) => sum + Math.abs(figure[key]), 0),
  );
  return { value, mcError };
}

async function rerun(run, replications, { method }) {
  const [cells, few] = [[], Math.max(2, Math.round(replications / 10))];
  for (const [n, text] of Object.entries(method ? {} : LEVELS)) {
    const result = await run({ n: Number(n) }, replications);
    for (const [row, figures] of printed(text)) {
      const [estimator, k] = row.split(", ");
      const own = result.get(estimator, `effect[${k} - 0]`);
      const mse = { value: own.rmse.value ** 2, mcError: 2 * own.rmse.value * own.rmse.mcError };
      const columns = {
        bias: own.bias,
        sd: own.empiricalStdError,
        MSE: mse,
        "mean s.e.": own.meanStdError,
        coverage: coverageOf(own, figures[4]),
      };
      for (const [j, [measure, figure]] of Object.entries(columns).entries())
        cells.push(cell("Tables 1 to 3", `n = ${n}, ${row}, ${measure}`, figures[j], figure, replications / 1000));
    }
  }
  for (const [key, text] of Object.entries(CURVES)) {
    const [outcome, n] = key.split(" ");
    const rows = printed(text).filter(([row]) => !method || row.startsWith(`${method} `));
    if (rows.length === 0) throw new Error(`Tables 4 and 5 have no row for the method ${method}.`);
    const result = await run({ n: Number(n), outcome, rows: rows.map(([row]) => row) }, few);
    for (const [row, figures] of rows) {
      for (const [k, scenario] of scenariosOf(row).entries()) {
        for (const [j, measure] of ["bias", "rmse"].entries()) {
          const figure = integrated(result, `${row}, ${scenario}`, measure);
          cells.push(
            cell(
              `Tables 4 and 5, ${row.startsWith("ipw-kennedy") ? "IPW of Kennedy" : "other rows"}, ${measure}`,
              `${outcome}, n = ${n}, ${row}, ${scenario}`,
              figures[2 * k + j],
              figure,
              few / 1000,
            ),
          );
        }
      }
    }
  }
  return cells;
}

/** By n. A row is the estimator and the level. Its figures are the bias, s.d., MSE, mean s.e. and coverage. */
const LEVELS = {
  500: `
both right, 1: 0.3160 2.6185 6.9566 2.6078 0.9520
both right, 2: 0.3211 2.6183 6.9586 2.6073 0.9510
both right, 3: 0.3167 2.6173 6.9503 2.6075 0.9520
model right, 1: 1.3666 7.4357 57.1567 6.2238 0.9110
model right, 2: 1.2198 7.1377 52.4345 5.7876 0.8940
model right, 3: 1.3181 7.0207 51.0281 5.7158 0.9000
basis right, 1: 2.1145 3.4709 16.5182 3.5342 0.9550
basis right, 2: 2.1204 3.4748 16.5701 3.5341 0.9560
basis right, 3: 2.1154 3.4711 16.5235 3.5339 0.9530
both wrong, 1: 3.2163 7.8904 72.6030 7.0024 0.9150
both wrong, 2: 3.0839 7.6868 68.5982 6.5804 0.9020
both wrong, 3: 3.1900 7.4916 66.3006 6.5237 0.9060
ML-IPW, 1: 0.0842 16.5578 274.1668 16.3236 0.9650
ML-IPW, 2: 0.4053 14.3483 206.0379 14.0882 0.9530
ML-IPW, 3: 0.1948 14.0600 197.7213 14.0238 0.9520
DR, 1: 0.040 2.352 5.533 2.451 0.962
DR, 2: 0.045 2.351 5.529 2.450 0.962
DR, 3: 0.041 2.349 5.520 2.450 0.964`,
  1000: `
both right, 1: 0.1233 1.9123 3.6720 1.8477 0.9380
both right, 2: 0.1273 1.9111 3.6686 1.8472 0.9370
both right, 3: 0.1233 1.9092 3.6604 1.8471 0.9380
model right, 1: 0.3756 5.1489 26.6518 4.4066 0.9160
model right, 2: 0.4287 4.7061 22.3316 4.0946 0.9070
model right, 3: 0.3302 4.7935 23.0868 4.0950 0.9110
basis right, 1: 1.2285 2.2205 6.4397 2.2226 0.9360
basis right, 2: 1.2325 2.2225 6.4588 2.2222 0.9350
basis right, 3: 1.2284 2.2206 6.4400 2.2220 0.9360
both wrong, 1: 1.4565 5.4090 31.3788 4.6882 0.9080
both wrong, 2: 1.5062 4.9498 26.7694 4.3911 0.9050
both wrong, 3: 1.4004 5.0466 27.4296 4.3925 0.9150
ML-IPW, 1: 0.0974 11.5132 132.5634 10.8010 0.9540
ML-IPW, 2: 0.2635 10.2896 105.9450 9.4923 0.9510
ML-IPW, 3: 0.0573 10.4489 109.1838 9.4719 0.9480
DR, 1: 0.048 1.747 3.056 1.737 0.947
DR, 2: 0.052 1.747 3.054 1.736 0.947
DR, 3: 0.048 1.746 3.050 1.736 0.949`,
  2000: `
both right, 1: 0.0147 1.2971 1.6826 1.3063 0.9490
both right, 2: 0.0147 1.2972 1.6830 1.3059 0.9510
both right, 3: 0.0125 1.2972 1.6830 1.3059 0.9520
model right, 1: 0.1837 3.5871 12.9007 3.2328 0.9310
model right, 2: 0.1936 3.3857 11.5003 3.0257 0.9220
model right, 3: 0.1522 3.3617 11.3241 3.0269 0.9310
basis right, 1: 0.7568 1.4234 2.5987 1.4744 0.9450
basis right, 2: 0.7566 1.4232 2.5980 1.4740 0.9460
basis right, 3: 0.7541 1.4243 2.5975 1.4740 0.9460
both wrong, 1: 0.9441 3.6714 14.3704 3.3614 0.9190
both wrong, 2: 0.9392 3.4964 13.1066 3.1605 0.9140
both wrong, 3: 0.8885 3.4607 12.7659 3.1639 0.9290
ML-IPW, 1: -0.0998 7.1859 51.6464 7.2091 0.9460
ML-IPW, 2: 0.1173 6.3511 40.3504 6.3572 0.9460
ML-IPW, 3: 0.1109 6.3369 40.1689 6.3598 0.9420
DR, 1: -0.006 1.208 1.459 1.229 0.962
DR, 2: -0.006 1.209 1.461 1.228 0.958
DR, 3: -0.008 1.208 1.460 1.228 0.959`,
};

/** By outcome and n. A row's figures are the bias and the RMSE in each of its scenarios. */
const CURVES = {
  "y 500": `
ipw-kennedy local-linear cv: 3.33 4.95 3.00 4.81
aipw local-linear cv: 1.09 3.31 2.05 3.75 1.07 3.31 2.55 4.02
ipw local-constant cv: 0.52 4.52 1.21 4.40
ipw local-constant oscv: 0.39 4.23 1.49 4.42
ipw local-linear oscv: 0.40 4.08 1.99 4.45
balancing local-constant cv: 0.38 4.24 0.26 4.32 1.15 4.18 1.23 4.25
balancing local-constant oscv: 0.28 4.05 0.31 4.18 1.41 4.26 1.52 4.35
balancing local-linear oscv: 0.69 3.91 0.82 4.09 1.86 4.22 1.99 4.34`,
  "y 1000": `
ipw-kennedy local-linear cv: 3.15 4.11 2.80 3.91
aipw local-linear cv: 0.97 2.60 1.88 3.16 0.94 2.37 2.36 3.28
ipw local-constant cv: 0.39 3.26 1.32 3.30
ipw local-constant oscv: 0.46 2.88 1.42 3.23
ipw local-linear oscv: 0.48 2.80 1.96 3.41
balancing local-constant cv: 0.27 3.08 0.20 3.15 1.27 3.13 1.34 3.19
balancing local-constant oscv: 0.29 2.78 0.20 2.89 1.37 3.08 1.46 3.17
balancing local-linear oscv: 0.68 2.72 0.69 2.88 1.85 3.20 1.97 3.32`,
  "y 2000": `
ipw-kennedy local-linear cv: 3.02 3.62 2.65 3.44
aipw local-linear cv: 0.79 1.83 1.76 2.58 0.78 1.81 2.37 3.82
ipw local-constant cv: 0.33 2.44 1.45 2.76
ipw local-constant oscv: 0.56 2.09 1.41 2.57
ipw local-linear oscv: 0.54 1.97 2.00 2.89
balancing local-constant cv: 0.22 2.30 0.19 2.43 1.41 2.59 1.47 2.66
balancing local-constant oscv: 0.39 1.95 0.26 2.12 1.36 2.39 1.44 2.49
balancing local-linear oscv: 0.66 1.91 0.70 2.15 1.91 2.68 2.00 2.81`,
  "linear 500": `
ipw-kennedy local-linear cv: 3.02 5.31 2.58 4.02
aipw local-linear cv: 0.58 2.60 0.72 2.69 0.64 2.55 0.90 2.64
ipw local-constant cv: 0.26 3.55 0.28 3.55
ipw local-constant oscv: 0.07 3.64 0.55 3.74
ipw local-linear oscv: 0.18 3.36 0.68 3.44
balancing local-constant cv: 0.23 3.29 0.17 3.34 0.27 3.21 0.29 3.28
balancing local-constant oscv: 0.12 3.55 0.21 3.58 0.53 3.56 0.56 3.58
balancing local-linear oscv: 0.25 3.23 0.33 3.27 0.65 3.26 0.68 3.30`,
  "linear 1000": `
ipw-kennedy local-linear cv: 2.96 4.82 2.55 3.33
aipw local-linear cv: 0.44 1.92 0.62 1.97 0.48 1.85 0.78 1.98
ipw local-constant cv: 0.29 2.55 0.27 2.52
ipw local-constant oscv: 0.10 2.52 0.46 2.61
ipw local-linear oscv: 0.07 2.31 0.58 2.43
balancing local-constant cv: 0.23 2.34 0.10 2.39 0.26 2.28 0.26 2.32
balancing local-constant oscv: 0.04 2.43 0.05 2.46 0.44 2.46 0.44 2.48
balancing local-linear oscv: 0.15 2.21 0.16 2.27 0.56 2.27 0.56 2.31`,
  "linear 2000": `
ipw-kennedy local-linear cv: 2.93 3.44 2.43 2.97
aipw local-linear cv: 0.41 1.45 0.60 1.55 0.43 1.40 0.75 1.57
ipw local-constant cv: 0.22 1.84 0.32 1.84
ipw local-constant oscv: 0.12 1.79 0.42 1.85
ipw local-linear oscv: 0.09 1.70 0.57 1.80
balancing local-constant cv: 0.18 1.72 0.15 1.74 0.29 1.66 0.29 1.67
balancing local-constant oscv: 0.08 1.72 0.06 1.76 0.40 1.74 0.40 1.76
balancing local-linear oscv: 0.14 1.61 0.14 1.65 0.54 1.68 0.55 1.71`,
};

await main(import.meta.url, rerun, 1000, ["method"]);
