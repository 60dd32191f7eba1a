import { type Data, type FitResult, fit, type Model, type ModelBuilder, model, type Tensor } from "../../src/index.ts";
import { checkLevels, checkWeights, explainFailure } from "./diagnostics.ts";
import * as equations from "./equations.ts";
import { type EffectsOptions, type Settled, settle } from "./options.ts";

const METHODS: Readonly<Record<Settled["method"], equations.Method>> = {
  wols: equations.wols,
  regression: equations.regression,
  ipw: equations.ipw,
  "ipw-unnormalized": equations.ipwUnnormalized,
};

const BALANCING: Readonly<Record<Settled["gps"], typeof equations.multinomialBalancing>> = {
  "multinomial-logit": equations.multinomialBalancing,
  pairwise: equations.pairwiseBalancing,
};

/** Names one target's means and their contrasts. */
function report(m: ModelBuilder, mu: Tensor, l: string | undefined): void {
  const levels = mu.labels();
  const given = l === undefined ? "" : ` | ${l}`;
  for (const t of levels) m.derive(`mean[${t}${given}]`, mu.at(t));
  const pairs =
    l === undefined
      ? levels.flatMap((a, k) => levels.slice(k + 1).map((b) => [b, a]))
      : levels.filter((t) => t !== l).map((t) => [l, t]);
  for (const [b, a] of pairs) m.derive(`effect[${b} - ${a}${given}]`, mu.at(b).sub(mu.at(a)));
}

/** The stack that `effects` fits. */
export function effectsModel(design: Settled): Model {
  const { treatment, levels, reference, treated, gpsCovariates, outcomeCovariates } = design;
  return model((m) => {
    const Y = m.column(design.outcome);
    const D = m.onehot(treatment, { levels, reference });
    checkLevels(m, treatment, D, levels !== undefined);
    const formulas = [gpsCovariates, outcomeCovariates].filter((formula) => formula !== undefined);
    m.diagnose(
      ({ failure }) =>
        failure &&
        explainFailure(
          m,
          failure,
          treatment,
          D,
          formulas.map((formula) => m.design(formula)),
        ),
    );
    const balancing = gpsCovariates === undefined ? undefined : BALANCING[design.gps](m, D, m.design(gpsCovariates));
    const psi = METHODS[design.method]({ m, Y, D, X: () => m.design(outcomeCovariates as string) });
    const chosen =
      treated === undefined ? D.labels() : m.onehot(treatment, { reference: treated }).labels().slice(0, 1);
    for (const l of design.estimand === "att" ? chosen : [undefined]) {
      const tag = l === undefined ? "" : `(${l} treated)`;
      const g = l === undefined ? m.constant(1) : D.at(l);
      const weights = (): Tensor => {
        const W = m
          .constant(
            D.labels().map(() => 1),
            D.labels(),
          )
          .mul(balancing?.(l) ?? 1);
        const s = design.weights === undefined ? m.constant(1) : m.column(design.weights);
        m.diagnose(
          (found) =>
            found.failure ?? checkWeights(found, D, W, g, s, l === undefined ? "the whole sample" : `those given ${l}`),
        );
        return m.define(`weight${tag}`, W.where(D, 0));
      };
      const mu = m.param(`mu${tag}`, D);
      m.equation(`mu${tag} score`, psi({ tag, g, weights }, mu));
      report(m, mu, l);
    }
  });
}

/**
 * Estimates the mean outcome under each level of a treatment, and the contrasts between levels, with their joint
 * covariance. They are named `mean[a]` and `effect[b - a]`, or for `att` `mean[m | l]` and `effect[l - m | l]`.
 */
export function effects(data: Data, options: EffectsOptions): FitResult {
  const [design, fitOptions] = settle(options);
  return fit(effectsModel(design), data, fitOptions).select("mean", "effect");
}
