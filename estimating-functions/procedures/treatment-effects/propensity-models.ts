// The models of the generalised propensity score e, in the model language. D is the one-hot treatment, and Z the design.
import { entry, label, labelled, name, slice } from "../../support/syntax.ts";

/** The names and labels that a model's text is written with. */
export interface Terms {
  /** The levels, in the order of D. */
  readonly levels: readonly string[];
  /** The name of the coefficients. */
  readonly delta: string;
  /** The code for the design. */
  readonly design: string;
  /** The word `pilot` and a space, if the likelihood is only to give the start. */
  readonly pilot: string;
  /** Whether some levels cannot occur in some rows, as `possible` of gaps.ts says. */
  readonly hasGaps: boolean;
}

/** A linear predictor whose level has the chance 0 to the last digit, since exp of it underflows. */
const IMPOSSIBLE = -1000;

function linearPredictors({ delta, hasGaps }: Pick<Terms, "delta" | "hasGaps">): string {
  const eta = `pad(dot(Z, ${delta}))`;
  return hasGaps ? `where(possible, ${eta}, ${IMPOSSIBLE})` : eta;
}

export interface PropensityText {
  readonly text: string;
  /** The parameters, as vectors. */
  readonly parameters: readonly string[];
  /** The log likelihood of a row, if the model has one for all levels, and its score in parts. */
  readonly likelihood?: { readonly value: string; readonly scores: readonly string[] };
}

export function multinomialLogit({ levels, delta, design, pilot, hasGaps }: Terms): PropensityText {
  const score = name(`${delta} score`);
  return {
    text: `
      # The propensities e, by a multinomial logit on Z. The first level's linear predictor is 0.
      Z = ${design}
      param ${delta}[Z, rest(D)]
      eta = ${linearPredictors({ delta, hasGaps })}
      e = softmax(eta)
      ${pilot}equation ${score} = outer(Z, rest(D - e))`,
    parameters: levels.slice(1).map((t) => slice(delta, t)),
    likelihood: { value: "log(dot(D, e))", scores: [score] },
  };
}

export function multinomialProbit({ levels, delta, design, pilot, hasGaps }: Terms): PropensityText {
  const likelihood = name(`${delta} likelihood`);
  return {
    text: `
      # The propensities e, by a multinomial probit on Z: the level is given whose eta is highest, after each has had an independent normal error added.
      Z = ${design}
      param ${delta}[Z, rest(D)]
      eta = ${linearPredictors({ delta, hasGaps })}
      e = probitmax(eta)
      ${likelihood} = ${hasGaps ? "where(sum(possible) > 1, log(probitmax(eta, D)), 0)" : "log(probitmax(eta, D))"}
      ${pilot}maximize ${likelihood} over ${delta}`,
    parameters: levels.slice(1).map((t) => slice(delta, t)),
    likelihood: { value: likelihood, scores: [`d(${likelihood}, ${delta})`] },
  };
}

/** A distribution F that is symmetric about 0. */
export interface Distribution {
  readonly model: string;
  readonly cdf: string;
  readonly quantile: string;
  /** F(z_high) - F(z_low) for two cut points, in a form that does not cancel in the upper tail. */
  between(low: string, high: string): string;
}

export const LOGISTIC: Distribution = {
  model: "logit",
  cdf: "sigmoid",
  quantile: "logit",
  // The width comes from the cut points alone. As a difference of two z, it would lose digits to a covariate far from 0.
  between: (low, high) => `sigmoid(z[${high}]) * sigmoid(-z[${low}]) * -expm1(cut[${low}] - cut[${high}])`,
};

export const NORMAL: Distribution = {
  model: "probit",
  cdf: "pnorm",
  quantile: "qnorm",
  between: (low, high) =>
    `where(z[${low}] > 0, pnorm(-z[${low}]) - pnorm(-z[${high}]), pnorm(z[${high}]) - pnorm(z[${low}]))`,
};

/** `order` has the levels from lowest to highest. `slopes` is the code for Z without its intercept, if anything is left. */
export function ordered(
  { levels, delta, design, pilot, hasGaps }: Terms,
  F: Distribution,
  order: readonly string[],
  slopes: string | undefined,
): PropensityText {
  const cuts = order.slice(1).map((level, t) => `${order[t]}|${level}`);
  const probability = (level: string): string => {
    const t = order.indexOf(level);
    if (t === 0) return `${F.cdf}(${entry("z", cuts[0])})`;
    if (t === cuts.length) return `${F.cdf}(-${entry("z", cuts[t - 1])})`;
    return F.between(label(cuts[t - 1]), label(cuts[t]));
  };
  const likelihood = name(`${delta} likelihood`);
  const parameters = slopes ? [delta, "cut"] : ["cut"];
  return {
    text: `
      # The propensities e, by an ordered ${F.model} on Z: the chance of a level below a cut point is ${F.cdf}(z). The cut points take the place of the intercept, and start at equal shares.
      Z = ${design}
      below = ${labelled(cuts, (_, t) => `${t + 1}`)} / ${order.length}
      param ${slopes ? `${delta}[${slopes}], ` : ""}cut[below] = ${F.quantile}(below)
      z = ${slopes ? `cut - dot(${slopes}, ${delta})` : "cut"}
      e = ${hasGaps ? `where(apart, D, ${labelled(levels, probability)})` : labelled(levels, probability)}
      ${likelihood} = log(dot(D, e))
      ${pilot}maximize ${likelihood} over ${parameters.join(", ")}`,
    parameters,
    likelihood: { value: likelihood, scores: parameters.map((parameter) => `d(${likelihood}, ${parameter})`) },
  };
}

/** The coefficients of the log odds of level l against level t. */
export function pairCoefficients(l: string, t: string): string {
  return name(`delta(${l} against ${t})`);
}

/** A logistic regression of level l against level t, on the rows given either. */
export function pairwiseLogit(l: string, t: string, hasGaps: boolean): string {
  const delta = pairCoefficients(l, t);
  const Dl = entry("D", l);
  return `
    param ${delta}[Z]
    equation ${name(`delta(${l} against ${t}) score`)} = (${Dl} + ${entry("D", t)}) * Z * (${Dl} - sigmoid(dot(Z, ${delta})))${hasGaps ? ", subset = not apart" : ""}`;
}

/** The balancing conditions of Lee, Ma and de Luna (2021). They follow a pilot, and W_t = D_t / e_t. */
export const CONDITIONS = {
  between: (basis: string, reference: string) => `
    # The likelihood was only a pilot, to start from. Equation 4 settles the parameters: weighting gives every level the same mean of the basis B.
    B = ${basis}
    equation balance = outer(B, rest(W) - ${entry("W", reference)})`,
  sample: (basis: string) => `
    # The likelihood was only a pilot, to start from. Equation 5 settles the parameters: weighting gives every level the sample's mean of the basis B.
    B = ${basis}
    equation balance = outer(B, W - 1)`,
};

/** Their equation 7. The first column of the basis is 1, and `hasSlopes` says whether there are others. */
export function linearModel(levels: readonly string[], basis: string, hasSlopes: boolean): PropensityText {
  const delta = (t: string): string => name(`delta(${t})`);
  const objective = (t: string): string => `where(${entry("D", t)}, log(${entry("e", t)}), 0) - ${entry("e", t)}`;
  return {
    text: `
      # Equation 7: each level's e is linear in the basis B, and starts at an equal share. The maximum gives every level the sample's mean of B.
      B = ${basis}
      equal = ${hasSlopes ? `concat(1 / ${levels.length}, 0 * rest(B))` : `1 / ${levels.length}`}
      param ${levels.map((t) => `${delta(t)}[B] = equal`).join(", ")}
      e = ${labelled(levels, (t) => `dot(B, ${delta(t)})`)}
      ${levels.map((t) => `maximize ${objective(t)} over ${delta(t)}`).join("\n")}`,
    parameters: levels.map(delta),
  };
}
