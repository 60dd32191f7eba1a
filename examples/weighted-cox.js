// How often 95% intervals cover a marginal log hazard ratio that is estimated with inverse probability weights.
//   node examples/weighted-cox.js [replications] [rows]
import { fit, simulate } from "mestimate";
import { blocks } from "mestimate/estimating-functions";
import { parseModel } from "mestimate/language";

const LOG_HAZARD_RATIO = -0.5;

/**
 * The untreated time is exponential, and treatment multiplies its hazard, so the marginal model holds exactly. The confounder is
 * made from that time.
 */
function subject(random) {
  const untreated = -Math.log(1 - random.uniform());
  const severity = -0.5 * Math.log(untreated) + 0.7 * random.normal();
  const treat = random.bernoulli(1 / (1 + Math.exp(0.2 - 0.8 * severity)));
  const failure = untreated * Math.exp(-LOG_HAZARD_RATIO * treat);
  const censoring = random.uniform(0, 4);
  return { severity, treat, time: Math.min(failure, censoring), event: +(failure <= censoring) };
}

function weightedBy(weight) {
  const text = `p = logistic(treat, design(severity))
    ipw = treat / p + (1 - treat) / (1 - p)
    b = cox(time, event, design(treat), weight = ${weight})`;
  const model = parseModel(text, { blocks });
  return (data) => fit(model, data);
}

const replications = Number(process.argv[2] ?? 2000);
const rows = Number(process.argv[3] ?? 500);
const study = {
  generate: (random) => Array.from({ length: rows }, () => subject(random)),
  estimators: { stacked: weightedBy("ipw"), "weights as known": weightedBy("known(ipw)"), unweighted: weightedBy("1") },
  truth: { "b.beta[treat]": LOG_HAZARD_RATIO },
};
console.log(String(simulate(study, { replications })));
