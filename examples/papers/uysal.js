// Reruns Tables WA3.3 to WA3.6 of the web appendix of Uysal (2015).
//   node examples/papers/uysal.js [--replications 1000]
// WA3.4 to WA3.6 are run with independent covariates and her first process, leaving x3 out of the wrong model, since that
// is what reproduces them.
import { effects } from "mestimate/estimating-functions";
import { cell, main, printed } from "./compare.js";
import { uysal } from "./designs.js";

/** The number that her section 3 states. */
const HER_REPLICATIONS = 2000;
const METHODS = { WE: "ipw", REG: "regression", DR: "wols" };
const [RIGHT, WRONG] = ["x1 + x2 + x3", "x1 + x2"];

/** Her parameters, each with our name, its true value, and the sign that turns our estimate into hers. */
const PARAMETERS = Object.fromEntries([
  ...[0, 1, 2].map((t) => [`mu_${t}`, { name: `mean[${t}]`, truth: t, sign: 1 }]),
  ...["01", "02", "12"].map(([a, b]) => [`tau_${a}${b}`, { name: `effect[${b} - ${a}]`, truth: b - a, sign: -1 }]),
  ...["01", "02", "10", "12", "20", "21"].map(([l, m]) => [
    `gamma_${l}${m}|${l}`,
    { name: `effect[${l} - ${m} | ${l}]`, truth: l - m, sign: 1 },
  ]),
]);

/** An estimator is a method, followed by the model that is wrong if one is and the method has it. */
export default function study({ n, process, isCorrelated, estimators }) {
  const estimator = (label) => (data) => {
    const [method, wrong] = label.split(" ");
    const options = {
      outcome: "y",
      treatment: "t",
      covariates: RIGHT,
      method: METHODS[method],
      ...(wrong && { [`${wrong}Covariates`]: WRONG }),
    };
    return { estimates: ["ate", "att"].flatMap((estimand) => effects(data, { ...options, estimand }).estimates) };
  };
  return {
    generate: (random) => uysal(random, n, { process, isCorrelated }),
    estimators: Object.fromEntries(estimators.map((label) => [label, estimator(label)])),
    truth: Object.fromEntries(
      Object.values(PARAMETERS).map(({ name, truth }) => [
        name,
        truth + (process === 2 && name.startsWith("mean") ? 1 / 24 : 0),
      ]),
    ),
  };
}

const ESTIMATORS = {
  "WA3.4": ["WE", "REG", "DR"],
  "WA3.5": ["WE", "REG outcome", "DR outcome"],
  "WA3.6": ["WE gps", "REG", "DR gps"],
};

async function rerun(run, replications) {
  const cells = [];
  const ratio = replications / HER_REPLICATIONS;
  for (const [column, [process, n]] of [1, 2, 3]
    .flatMap((process) => [500, 2000, 8000].map((n) => [process, n]))
    .entries()) {
    const result = await run({ n, process, isCorrelated: true, estimators: Object.keys(METHODS) }, replications);
    for (const [row, figures] of printed(SUMMARY)) {
      const [method, measure] = row.split(" ");
      const all = Object.values(PARAMETERS).map(
        ({ name }) => result.get(method, name)[{ ABIAS: "bias", ASE: "empiricalStdError", ARMSE: "rmse" }[measure]],
      );
      // The mean of the errors bounds the error of the mean.
      const [value, mcError] = ["value", "mcError"].map(
        (key) => all.reduce((sum, figure) => sum + Math.abs(figure[key]), 0) / all.length,
      );
      cells.push(cell("WA3.3", `DGP${process}, N = ${n}, ${row}`, figures[column], { value, mcError }, ratio));
    }
  }
  for (const n of [500, 2000]) {
    const result = await run(
      { n, process: 1, isCorrelated: false, estimators: [...new Set(Object.values(ESTIMATORS).flat())] },
      replications,
    );
    for (const [table, text] of Object.entries(TABLES)) {
      for (const [row, figures] of printed(text).filter(([label]) => label.startsWith(`${n} `))) {
        const { name, sign } = PARAMETERS[row.split(" ")[1]];
        for (const [k, estimator] of ESTIMATORS[table].entries()) {
          const { bias, empiricalStdError, rmse } = result.get(estimator, name);
          for (const [j, [measure, figure]] of Object.entries({
            bias: { ...bias, value: sign * bias.value },
            SE: empiricalStdError,
            RMSE: rmse,
          }).entries())
            cells.push(cell(table, `N = ${row}, ${estimator}, ${measure}`, figures[3 * k + j], figure, ratio));
        }
      }
    }
  }
  return cells;
}

/** Means over her twelve parameters, for N of 500, 2000 and 8000 under each process in turn. */
const SUMMARY = `
WE ABIAS: 0.01 0.00 0.00 0.01 0.00 0.00 0.02 0.02 0.02
WE ASE: 0.19 0.09 0.04 0.19 0.09 0.05 0.18 0.09 0.04
WE ARMSE: 0.19 0.09 0.04 0.19 0.09 0.05 0.18 0.09 0.05
REG ABIAS: 0.00 0.00 0.00 0.01 0.01 0.01 0.00 0.00 0.00
REG ASE: 0.16 0.08 0.04 0.16 0.08 0.04 0.16 0.08 0.04
REG ARMSE: 0.16 0.08 0.04 0.16 0.08 0.04 0.16 0.08 0.04
DR ABIAS: 0.00 0.00 0.00 0.01 0.00 0.00 0.00 0.00 0.00
DR ASE: 0.18 0.08 0.04 0.18 0.08 0.04 0.18 0.09 0.04
DR ARMSE: 0.18 0.08 0.04 0.18 0.08 0.04 0.18 0.09 0.04`;

/** A row is N and the parameter. Its figures are the bias, SE and RMSE of WE, then of REG, then of DR. */
const TABLES = {
  "WA3.4": `
500 mu_0: -0.002 0.197 0.197 0.001 0.179 0.179 0.000 0.190 0.190
500 mu_1: 0.001 0.097 0.097 0.001 0.095 0.095 0.001 0.096 0.096
500 mu_2: 0.000 0.059 0.059 0.000 0.058 0.058 0.000 0.058 0.058
500 tau_01: -0.004 0.216 0.216 0.000 0.200 0.200 -0.001 0.210 0.210
500 tau_02: -0.003 0.207 0.207 0.000 0.189 0.189 0.000 0.199 0.199
500 tau_12: 0.001 0.113 0.113 0.000 0.110 0.110 0.001 0.111 0.111
500 gamma_01|0: 0.002 0.171 0.171 0.003 0.169 0.169 0.002 0.171 0.171
500 gamma_02|0: 0.000 0.165 0.165 0.000 0.157 0.157 0.000 0.161 0.161
500 gamma_10|1: 0.000 0.183 0.183 0.000 0.181 0.181 0.000 0.184 0.184
500 gamma_12|1: -0.001 0.111 0.111 -0.001 0.110 0.110 -0.001 0.110 0.110
500 gamma_20|2: 0.004 0.241 0.241 -0.001 0.210 0.210 0.000 0.230 0.230
500 gamma_21|2: -0.002 0.120 0.120 -0.002 0.115 0.115 -0.002 0.117 0.117
2000 mu_0: 0.000 0.094 0.094 0.000 0.085 0.085 0.000 0.091 0.091
2000 mu_1: 0.001 0.049 0.049 0.001 0.048 0.048 0.001 0.048 0.048
2000 mu_2: 0.000 0.029 0.029 0.000 0.029 0.029 0.000 0.029 0.029
2000 tau_01: -0.001 0.106 0.106 -0.001 0.097 0.097 0.000 0.103 0.103
2000 tau_02: 0.000 0.098 0.098 0.000 0.090 0.090 0.000 0.095 0.095
2000 tau_12: 0.001 0.057 0.057 0.001 0.056 0.056 0.001 0.056 0.056
2000 gamma_01|0: 0.000 0.084 0.084 0.000 0.084 0.084 0.000 0.084 0.084
2000 gamma_02|0: 0.000 0.080 0.080 0.000 0.076 0.076 0.000 0.078 0.078
2000 gamma_10|1: 0.000 0.089 0.089 0.000 0.088 0.088 0.000 0.089 0.089
2000 gamma_12|1: 0.000 0.057 0.057 0.000 0.056 0.056 0.000 0.056 0.056
2000 gamma_20|2: 0.000 0.114 0.114 0.000 0.100 0.100 -0.001 0.109 0.109
2000 gamma_21|2: -0.002 0.060 0.060 -0.002 0.058 0.058 -0.002 0.058 0.058`,
  "WA3.5": `
500 mu_0: -0.002 0.197 0.197 -0.059 0.166 0.176 -0.006 0.187 0.187
500 mu_1: 0.001 0.097 0.097 -0.021 0.095 0.098 0.001 0.096 0.096
500 mu_2: 0.000 0.059 0.059 0.019 0.058 0.061 0.000 0.058 0.058
500 tau_01: -0.004 0.216 0.216 -0.038 0.190 0.193 -0.007 0.207 0.207
500 tau_02: -0.003 0.207 0.207 -0.078 0.175 0.192 -0.006 0.197 0.197
500 tau_12: 0.001 0.113 0.113 -0.040 0.110 0.117 0.000 0.111 0.111
500 gamma_01|0: 0.002 0.171 0.171 -0.036 0.168 0.172 0.002 0.171 0.171
500 gamma_02|0: 0.000 0.165 0.165 -0.079 0.154 0.174 -0.001 0.160 0.160
500 gamma_10|1: 0.000 0.183 0.183 0.038 0.177 0.182 0.002 0.183 0.183
500 gamma_12|1: -0.001 0.111 0.111 -0.042 0.110 0.118 -0.001 0.110 0.110
500 gamma_20|2: 0.004 0.241 0.241 0.077 0.190 0.205 0.009 0.224 0.224
500 gamma_21|2: -0.002 0.120 0.120 0.039 0.114 0.121 -0.002 0.117 0.117
2000 mu_0: 0.000 0.094 0.094 -0.060 0.079 0.099 -0.001 0.091 0.091
2000 mu_1: 0.001 0.049 0.049 -0.020 0.048 0.052 0.001 0.048 0.048
2000 mu_2: 0.000 0.029 0.029 0.018 0.028 0.034 0.000 0.029 0.029
2000 tau_01: -0.001 0.106 0.106 -0.040 0.092 0.100 -0.002 0.103 0.103
2000 tau_02: 0.000 0.098 0.098 -0.079 0.084 0.115 -0.001 0.095 0.095
2000 tau_12: 0.001 0.057 0.057 -0.039 0.056 0.068 0.001 0.056 0.056
2000 gamma_01|0: 0.000 0.084 0.084 -0.038 0.084 0.093 0.000 0.084 0.084
2000 gamma_02|0: 0.000 0.080 0.080 -0.079 0.075 0.109 0.000 0.078 0.078
2000 gamma_10|1: 0.000 0.089 0.089 0.039 0.086 0.095 0.001 0.089 0.089
2000 gamma_12|1: 0.000 0.057 0.057 -0.041 0.056 0.069 0.000 0.056 0.056
2000 gamma_20|2: 0.000 0.114 0.114 0.079 0.090 0.120 0.001 0.109 0.109
2000 gamma_21|2: -0.002 0.060 0.060 0.038 0.057 0.069 -0.002 0.058 0.058`,
  "WA3.6": `
500 mu_0: -0.061 0.170 0.181 0.001 0.179 0.179 0.000 0.187 0.187
500 mu_1: -0.021 0.096 0.098 0.001 0.095 0.095 0.001 0.096 0.096
500 mu_2: 0.019 0.058 0.061 0.000 0.058 0.058 0.000 0.058 0.058
500 tau_01: -0.040 0.193 0.197 0.000 0.200 0.200 -0.001 0.207 0.207
500 tau_02: -0.081 0.180 0.198 0.000 0.189 0.189 0.000 0.196 0.196
500 tau_12: -0.041 0.111 0.118 0.000 0.110 0.110 0.000 0.110 0.110
500 gamma_01|0: -0.036 0.168 0.172 0.003 0.169 0.169 0.002 0.170 0.170
500 gamma_02|0: -0.081 0.158 0.177 0.000 0.157 0.157 0.000 0.160 0.160
500 gamma_10|1: 0.039 0.177 0.182 0.000 0.181 0.181 0.000 0.183 0.183
500 gamma_12|1: -0.042 0.111 0.118 -0.001 0.110 0.110 -0.001 0.110 0.110
500 gamma_20|2: 0.080 0.198 0.214 -0.001 0.210 0.210 0.000 0.228 0.228
500 gamma_21|2: 0.039 0.115 0.122 -0.002 0.115 0.115 -0.002 0.117 0.117
2000 mu_0: -0.060 0.081 0.102 0.000 0.085 0.085 0.000 0.089 0.089
2000 mu_1: -0.020 0.048 0.053 0.001 0.048 0.048 0.001 0.048 0.048
2000 mu_2: 0.018 0.028 0.034 0.000 0.029 0.029 0.000 0.029 0.029
2000 tau_01: -0.039 0.094 0.103 -0.001 0.097 0.097 -0.001 0.101 0.101
2000 tau_02: -0.079 0.086 0.117 0.000 0.090 0.090 0.000 0.093 0.093
2000 tau_12: -0.039 0.056 0.069 0.001 0.056 0.056 0.001 0.056 0.056
2000 gamma_01|0: -0.039 0.084 0.093 0.000 0.084 0.084 0.000 0.084 0.084
2000 gamma_02|0: -0.080 0.077 0.111 0.000 0.076 0.076 0.000 0.078 0.078
2000 gamma_10|1: 0.039 0.086 0.095 0.000 0.088 0.088 0.000 0.089 0.089
2000 gamma_12|1: -0.041 0.056 0.070 0.000 0.056 0.056 0.000 0.056 0.056
2000 gamma_20|2: 0.079 0.095 0.123 0.000 0.100 0.100 0.000 0.108 0.108
2000 gamma_21|2: 0.038 0.058 0.070 -0.002 0.058 0.058 -0.002 0.058 0.058`,
};

await main(import.meta.url, rerun, 1000);
