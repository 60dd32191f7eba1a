// Estimators of the mean outcome under each level of a treatment, in the model language (Uysal 2015; Li and Li 2019;
// Zetterqvist and Waernbaum 2020). Y is the outcome, D the one-hot treatment, e the generalised propensity score of
// propensity-models.ts, and X the outcome model's design. Vectors run over the levels, so a line is one equation for each
// level. W is D times the balancing weight w, and g is the row's share in the population.
import { INTERCEPT } from "../../support/design.ts";
import { name, picked, product, times } from "../../support/syntax.ts";

/** The tilt h of each named population. Its balancing weights are w = h / e. */
export const TILTS = {
  ato: "1 / sum(1 / e)",
  matching: "min(e)",
  entropy: "-dot(e, log(e))",
};

/** The outcome's mean m given its linear predictor, and the slope of the one in the other. Each link is canonical. */
export const FAMILIES = {
  gaussian: { model: "linear", mean: (eta: string) => eta, slope: (_: string) => "1" },
  binomial: { model: "logistic", mean: (eta: string) => `sigmoid(${eta})`, slope: (m: string) => `${m} * (1 - ${m})` },
  poisson: { model: "Poisson", mean: (eta: string) => `exp(${eta})`, slope: (m: string) => m },
};

/** What all targets share. */
export interface Study {
  /** The levels that some target needs, and the code for D over those. */
  readonly levels: readonly string[];
  readonly D: string;
  /** The code for the outcome model's design. */
  readonly design: string;
  /** The labels of its columns. */
  readonly columns: readonly string[];
  /** The code that follows its linear predictor: the offset with its sign, or nothing. */
  readonly offset: string;
  readonly family: (typeof FAMILIES)[keyof typeof FAMILIES];
  /** The propensity model's score, in parts, each with its number of axes. */
  readonly scores: readonly { readonly code: string; readonly isMatrix: boolean }[];
}

/** A population that means are taken over. */
export interface Target {
  /** For att, the level whose rows it is. */
  readonly treated: string | undefined;
  /** Tells its parameters from another target's. `suffix` does so for its other values. */
  readonly tag: string;
  readonly suffix: string;
  /** The levels that it has means for, and the code for D and W over those. */
  readonly levels: readonly string[];
  readonly D: string;
  readonly W: string;
  /** 1 for everyone, D[l] for those given level l, or a tilt h. */
  readonly g: string;
}

/** The names of a target's parameter and of its equation. */
export function namesOf(stem: string, { tag }: Pick<Target, "tag">): [parameter: string, equation: string] {
  return [name(stem + tag), name(`${stem}${tag} score`)];
}

export interface Method {
  readonly title: string;
  /** False if it needs the propensities only to define the population. */
  readonly isWeighted: boolean;
  /** The statements that all targets share. */
  shared?(study: Study): string;
  /** Those that give one target's means mu. */
  means(target: Target, study: Study): string;
}

/** One unweighted regression for each level. */
function outcomeModel({ D, design, family, offset }: Study): string {
  return `
    # A ${family.model} regression of Y on X in each level, with the predictions m.
    X = ${design}
    param beta[X, ${D}]
    m = ${family.mean(`dot(X, beta)${offset}`)}
    equation ${name("beta score")} = outer(X, ${D} * (Y - m))`;
}

function predictions(target: Target, study: Study): string {
  return picked("m", target.levels, study.levels);
}

export const regression: Method = {
  title: "Regression adjustment",
  isWeighted: false,
  shared: outcomeModel,
  means(target, study) {
    const [mu, score] = namesOf("mu", target);
    return `
      # The means of the predictions.
      param ${mu}[${target.D}]
      equation ${score} = ${times(target.g, `${predictions(target, study)} - ${mu}`)}`;
  },
};

export const aipw: Method = {
  title: "Augmented inverse probability weighting",
  isWeighted: true,
  shared: outcomeModel,
  means(target, study) {
    const { D, W, g } = target;
    const [mu, score] = namesOf("mu", target);
    const m = predictions(target, study);
    return `
      # The means of the predictions, corrected by the weighted residuals.
      param ${mu}[${D}]
      equation ${score} = ${times(g, `${m} - ${mu}`)} + ${W} * (Y - ${m})`;
  },
};

export const aipwNormalized: Method = {
  title: "Augmented inverse probability weighting with normalised weights",
  isWeighted: true,
  shared: outcomeModel,
  means(target, study) {
    const { D, W, g } = target;
    const [mu, score] = namesOf("mu", target);
    const [r, residualScore] = namesOf("residual", target);
    const m = predictions(target, study);
    return `
      # The means of the predictions, plus each level's weighted mean residual.
      param ${mu}[${D}], ${r}[${D}]
      equation ${residualScore} = ${W} * (Y - (${m} + ${r}))
      equation ${score} = ${times(g, `${m} + ${r} - ${mu}`)}`;
  },
};

export const ipw: Method = {
  title: "Inverse probability weighting (Li and Li 2019)",
  isWeighted: true,
  means(target) {
    const [mu, score] = namesOf("mu", target);
    return `
      # Each level's weighted mean.
      param ${mu}[${target.D}]
      equation ${score} = ${target.W} * (Y - ${mu})`;
  },
};

export const ipwUnnormalized: Method = {
  title: "Inverse probability weighting without normalising",
  isWeighted: true,
  means(target) {
    const [mu, score] = namesOf("mu", target);
    return `
      # Each level's weighted total, over the size of the population.
      param ${mu}[${target.D}]
      equation ${score} = ${target.W} * Y - ${product(target.g, mu)}`;
  },
};

/** Balancing differs in how the propensities are fitted. */
export const balancing: Method = { ...ipwUnnormalized, title: "Covariate balancing (Lee, Ma and de Luna 2021)" };

export const wols: Method = {
  title: "Weighted regression (Uysal 2015; Zetterqvist and Waernbaum 2020)",
  isWeighted: true,
  shared: ({ design }) => `
    # The covariates of the outcome model.
    X = ${design}`,
  means(target, { family, offset }) {
    const { D, W, g } = target;
    const [mu, score] = namesOf("mu", target);
    const [beta, betaScore] = namesOf("beta", target);
    const m = `m${target.suffix}`;
    return `
      # A weighted ${family.model} regression of Y on X in each level, and the means of its predictions.
      param ${mu}[${D}], ${beta}[X, ${D}]
      ${m} = ${family.mean(`dot(X, ${beta})${offset}`)}
      equation ${betaScore} = outer(X, ${W} * (Y - ${m}))
      equation ${score} = ${times(g, `${m} - ${mu}`)}`;
  },
};

/** `ipw` with the variance of Li and Li. */
export const ipwLiLi: Method = {
  ...ipw,
  means(target) {
    const { D, W, g } = target;
    const [mu, score] = namesOf("mu", target);
    return `
      # Each level's weighted mean. Li and Li's bread has the population's size in place of each level's total weight. known(x) is x with no derivative, so the second term is 0, and only adds that bread.
      param ${mu}[${D}]
      equation ${score} = ${W} * (Y - known(${mu})) - ${product(g === "1" ? g : `known(${g})`, `(${mu} - known(${mu}))`)}`;
  },
};

/** `wols` with the variance of Wooldridge (2007), as in Uysal's WA.2 to WA.4. */
export const wolsWooldridge: Method = {
  title: "Weighted regression with the variance of Uysal (2015)",
  isWeighted: true,
  shared(study) {
    if (study.scores.length === 0) return wols.shared?.(study) ?? "";
    const parts = study.scores.map((score, k) => ({ ...score, c: `c${k + 1}`, u: `u${k + 1}` }));
    const products = parts.map(({ c, u, isMatrix }) =>
      isMatrix ? `sum(diag(dot(transpose(${c}), ${u})))` : `dot(${c}, ${u})`,
    );
    return `
      # WA.4 replaces each score s by its residual on the propensity model's score c. Stacking c (1 - c'u), whose root is u = 0, with s (1 - c'u) gives just that residual.
      ${parts.map(({ c, code }) => `${c} = known(${code})`).join("\n")}
      param ${parts.map(({ c, u }) => `${u}[${c}]`).join(", ")}
      cu = ${products.join(" + ")}
      ${parts.map(({ c }) => `equation ${c} * (1 - cu)`).join("\n")}
      ${wols.shared?.(study)}`;
  },
  means(target, { scores, columns }) {
    const { D, W, g } = target;
    const [mu, score] = namesOf("mu", target);
    const [beta, betaScore] = namesOf("beta", target);
    const [centre] = namesOf("centre", target);
    const m = `m${target.suffix}`;
    // The intercept's mean is 1 whatever the rows, and an equation for it in some rows would look like a perfect fit.
    const slopes = columns.length > 1 ? `, ${g} * rest(X - ${centre})` : "";
    const isApart = g !== "1" && columns[0] === INTERCEPT;
    const centring = isApart ? `concat(1 - ${centre}["${INTERCEPT}"]${slopes})` : times(g, `X - ${centre}`);
    return `
      # A weighted regression of Y on X in each level, at the population's mean of X. That mean and the weights are taken as known.
      param ${mu}[${D}], ${centre}[X], ${beta}[X, ${D}]
      ${m} = dot(X, ${beta})
      equation ${centring}
      equation ${betaScore} = outer(X, known(${W})${scores.length > 0 ? " * (1 - cu)" : ""} * (Y - ${m}))
      equation ${score} = dot(known(${centre}), ${beta}) - ${mu}`;
  },
};
