// Runs the simulation designs in the supplement of Li and Li (2019).
//   node examples/papers/li-li.js [--replications 200]
// Its results are printed only as figures, so the cells are the true effects, shares and trimmed shares that it states.
// The tables before them show overlap weights beside inverse weights.
import { fit, model, Random } from "mestimate";
import { effects } from "mestimate/estimating-functions";
import { cell, main } from "./compare.js";
import { LI_LI, trueMeans, yang } from "./designs.js";

const base = { outcome: "y", treatment: "t", covariates: "x1 + x2 + x3 + x4 + x5 + x6", method: "ipw" };
const TILTS = { ate: () => 1, ato: (e) => 1 / e.reduce((sum, p) => sum + 1 / p, 0) };
const SHARES = ["0.12", "0.16", "0.12", "0.25", "0.20", "0.15"];
const shares = model((m) => m.equation(m.onehot("t").sub(m.param("share", m.onehot("t")))));
const pairsOf = (design) =>
  design === "three"
    ? [
        [1, 0],
        [2, 0],
        [2, 1],
      ]
    : [1, 2, 3, 4, 5].map((t) => [t, 0]);

/** The true effects come from a sample of `population` rows. */
export default function study({ design, n, population }) {
  const [estimators, truth] = [{}, {}];
  for (const [estimand, tilt] of Object.entries(TILTS)) {
    const means = trueMeans(new Random(0), LI_LI[design], tilt, population);
    for (const [b, a] of pairsOf(design)) truth[`${estimand} effect[${b} - ${a}]`] = means[b] - means[a];
    estimators[estimand] = (data) => ({
      estimates: effects(data, { ...base, estimand, variance: "li-li" }).estimates.map((row) => ({
        ...row,
        name: `${estimand} ${row.name}`,
      })),
    });
  }
  if (design !== "three") {
    for (const [t, share] of SHARES.entries()) truth[`share[${t}]`] = Number(share);
    truth.trimmed = 0;
    estimators.shares = (data) => fit(shares, data);
    estimators.trimming = (data) => ({
      estimates: [{ name: "trimmed", estimate: effects(data, { ...base, trim: "optimal" }).rows.dropped / n }],
    });
  }
  return { generate: (random) => yang(random, n, LI_LI[design]), estimators, truth };
}

async function rerun(run, replications) {
  const cells = [];
  const meanOf = ({ truth, bias }, sign = 1) => ({ ...bias, value: sign * (truth + bias.value) });
  for (const [design, n, trimmed] of [
    ["three", 1500],
    ["adequate", 6000, [0.03, 0.07]],
    ["tails", 6000, [0.52, 0.74]],
  ]) {
    const result = await run({ design, n }, replications);
    console.log(`${design}, n = ${n}\n${result}\n`);
    if (!trimmed) {
      // Their contrasts are the earlier level less the later.
      for (const [k, [b, a]] of pairsOf(design).entries())
        cells.push(
          cell(
            "true overlap effect",
            `${a + 1}-${b + 1}`,
            ["1.03", "-1.36", "-2.39"][k],
            meanOf(result.get("ato", `ato effect[${b} - ${a}]`), -1),
            0,
          ),
        );
      continue;
    }
    for (const [t, share] of SHARES.entries())
      cells.push(cell("share", `${design}, level ${t + 1}`, share, meanOf(result.get("shares", `share[${t}]`)), 0));
    const { value } = meanOf(result.get("trimming", "trimmed"));
    cells.push({
      kind: "mean share trimmed",
      label: design,
      text: trimmed.join(" to "),
      ours: value.toFixed(2),
      agrees: trimmed[0] <= value && value <= trimmed[1],
    });
  }
  return cells;
}

await main(import.meta.url, rerun, 200);
