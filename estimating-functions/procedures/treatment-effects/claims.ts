// The papers' gradients and influence functions, as the claims that end a printed model. Each is stated for one level t of
// one target. A claim holds on any data, with any weights and clusters. One that needs more is commented out.
import { entry, label, name, product, slice, times } from "../../support/syntax.ts";
import { FAMILIES, namesOf, type Target } from "./equations.ts";
import type { Propensity } from "./propensity.ts";
import type { EffectsSettings, WeightingSettings } from "./settings.ts";

const ZW = "Zetterqvist and Waernbaum";
/** A gradient has an entry for each equation and parameter, so a model with more equations has no claims about them all. */
const MOST_EQUATIONS = 100;
/** Nor has one with more levels, since each propensity depends on them all. */
const MOST_LEVELS = 8;

/** The claims about a propensity model that is fitted by its likelihood. `delta` names its coefficients. */
export function propensityClaims(
  { gps }: WeightingSettings,
  levels: readonly string[],
  delta: string,
  parameterCount: number,
): string {
  if (gps === "multinomial-probit")
    return `
      # The likelihood is that of the level given.
      claim ${name(`${delta} likelihood`)} = log(dot(D, e))`;
  if (gps !== "multinomial-logit" || parameterCount > MOST_EQUATIONS)
    return `
      # The propensities are probabilities.
      claim sum(e) = 1`;
  const s = levels[levels.length - 1];
  const score = name(`${delta} score`);
  return `
    # The score of the likelihood (Li and Li's A.2), and its gradient (${ZW}'s Appendix A).
    claim ${score} = d(log(dot(D, e)), ${delta})
    claim d(${slice(score, s)}, ${slice(delta, s)}) = -${entry("e", s)} * (1 - ${entry("e", s)}) * outer(Z, Z)`;
}

/** The estimator, and the code for its parts at the level t. */
interface Notation {
  readonly settings: EffectsSettings;
  readonly levels: readonly string[];
  readonly propensity: Propensity | undefined;
  readonly target: Target;
  readonly t: string;
  readonly g: string;
  readonly W: string;
  readonly mu: string;
  /** The equation of mu. */
  readonly psi: string;
  /** Whether e is a multinomial logit, fitted by its likelihood. */
  readonly isLogit: boolean;
  /** The statement that joins the propensity model's parameters into one vector theta. It is empty if there are none. */
  readonly theta: string;
}

/** Each level s that has coefficients and enters the weight of t toward those given l, with the sign that it has there. */
function signsInWeight({ levels, target, t, isLogit }: Notation): { delta: string; sign: string }[] {
  if (!isLogit || target.treated === undefined || target.treated === t) return [];
  const signs = [
    { s: target.treated, sign: "" },
    { s: t, sign: "-" },
  ];
  return signs.filter(({ s }) => s !== levels[0]).map(({ s, sign }) => ({ delta: slice("delta", s), sign }));
}

function weightClaims({ settings, levels, target, t, W, isLogit }: Notation): string {
  if (!isLogit) return "";
  if (target.treated !== undefined)
    return `
      # The weight in ${ZW}'s Appendix A. The last line for it in Appendix B has the exponent's sign reversed.
      claim ${W} = ${entry("D", t)} * exp(${entry("eta", target.treated)} - ${entry("eta", t)})`;
  if (settings.method !== "ipw") return "";
  const s = levels[levels.length - 1];
  const delta = slice("delta", s);
  const own = entry("w", s);
  const other = entry("w", levels[0]);
  if (settings.estimand === "ate")
    return `
      # The gradient of the weights, in Li and Li's Remark 4.
      claim d(${own}, ${delta}) = Z * (1 - ${own})
      claim d(${other}, ${delta}) = Z * ${other} / ${own}`;
  if (settings.estimand !== "ato") return "";
  return `
    # The overlap weights and their gradient, which follow A.2.
    claim w = softmax(-eta)
    claim d(${own}, ${delta}) = Z * (${own}^2 - ${own})
    claim d(${other}, ${delta}) = Z * ${other} * ${own}`;
}

function ipwClaims({ settings, propensity, g, W, mu, theta }: Notation): string {
  const size = g === "1" ? "" : ` / mean(${g})`;
  const psi = theta ? "U + dot(H, influence(theta))" : "U";
  const score = `
    # The expansion before Li and Li's A.3: the influence on theta is the score S, times the inverse of the information.
    ${theta}
    S = d(${propensity?.likelihood?.value}, theta)
    claim S = dot(-mean(d(S, theta)), influence(theta))`;
  const isTheirs = settings.variance === "li-li";
  return `
    ${theta ? score : ""}
    # The influence function of Li and Li's A.3.${isTheirs ? "" : " They divide by the population's size, which is the limit of the mean weight."}
    U = ${W} * (Y - ${mu})
    ${theta ? "H = mean(d(U, theta))" : ""}
    psi = ${psi}
    claim influence(${mu}) = psi${isTheirs ? size : ` / mean(${W})`}
    # The variance of their Theorem 1. It assumes no sampling weights or clusters${isTheirs ? "" : ", and that the propensity model is right"}.
    # claim variance(${mu}) ${isTheirs ? "=" : "~"} mean(psi^2)${size && `${size}^2`} / count()`;
}

function unnormalizedClaims(notation: Notation): string {
  const { psi, W } = notation;
  const gradients = signsInWeight(notation).map(({ delta, sign }) => `claim d(${psi}, ${delta}) = ${sign}${W} * Y * Z`);
  return gradients.length > 0 ? `# The gradient in their equation 13.\n${gradients.join("\n")}` : "";
}

function balancingClaims({ settings, levels, t, W, mu, psi, theta }: Notation, isSquare: boolean): string {
  const { conditions } = settings;
  const balanced = conditions === "between" ? levels.slice(1) : levels;
  const f = balanced.map((k) => (conditions === "linear" ? `B * (${entry("W", k)} - 1)` : slice("balance", k)));
  const e = entry("e", t);
  const gradient = `
    # The gradient of equation 7 is equation 5.
    claim d(where(${entry("D", t)}, log(${e}), 0) - ${e}, ${name(`delta(${t})`)}) = B * (${W} - 1)`;
  return `
    ${conditions === "linear" ? gradient : ""}
    # The expansion behind Theorem 1. f has all the conditions, and G is the paper's B.
    ${theta}
    f = concat(${f.join(", ")})
    g = ${psi}
    A = mean(d(f, theta))
    G = mean(d(g, theta))
    ${isSquare ? "claim f = -dot(A, influence(theta))" : ""}
    claim influence(${mu}) = g + dot(G, influence(theta))
    # The variance of Theorem 1. It assumes no sampling weights or clusters.
    V = mean(outer(f, f))
    # claim variance(${mu}) = mean((g - dot(dot(G, inv(dot(dot(transpose(A), inv(V)), A))), dot(dot(f, inv(V)), A)))^2) / count()`;
}

/** The outcome model's coefficients, equation and prediction at the level t. */
function outcomeModelOf({ settings, target, t }: Notation): { beta: string; score: string; m: string } {
  const isOwn = settings.method === "wols";
  const [beta, score] = namesOf("beta", isOwn ? target : { tag: "" });
  return { beta: slice(beta, t), score: slice(score, t), m: entry(isOwn ? `m${target.suffix}` : "m", t) };
}

function regressionClaims(notation: Notation): string {
  const { settings, t, g, W, psi } = notation;
  const { beta, score, m } = outcomeModelOf(notation);
  const slope = FAMILIES[settings.family].slope(m);
  const isWeighted = settings.method === "wols";
  const inDelta = (isWeighted ? signsInWeight(notation) : []).map(
    ({ delta, sign }) => `claim d(${score}, ${delta}) = ${sign}${W} * (Y - ${m}) * outer(X, Z)`,
  );
  return `
    # The gradients in ${ZW}'s ${isWeighted ? "equation 14" : "section 4.2"}.
    claim d(${psi}, ${beta}) = ${product(g, slope, "X")}
    claim d(${score}, ${beta}) = -${product(isWeighted ? W : entry("D", t), slope, "outer(X, X)")}
    ${inDelta.join("\n")}`;
}

/** Uysal's variance is for least squares, and for a population that the propensities do not define. */
function uysalClaims(notation: Notation): string {
  const { settings, propensity, g, mu, theta } = notation;
  if (settings.family !== "gaussian" || (settings.estimand !== "ate" && settings.estimand !== "att")) return "";
  const { beta, score, m } = outcomeModelOf(notation);
  const crossDerivative = `
    # Uysal's WA.4 takes the weighted score's gradient in the propensity model to be -s c', with that model's score c.
    ${theta}
    claim d(${score}, theta) = -outer(${score}, d(${propensity?.likelihood?.value}, theta))`;
  const influence = `${times(g, `${m} - ${mu}`)} + dot(mean(${product(g, "X")}), influence(${beta}))`;
  return `
    ${theta && settings.estimand === "ate" ? crossDerivative : ""}
    # The influence function. Uysal's WA.2 leaves out its first term, which comes from estimating the mean of X.
    claim influence(${mu}) = ${g === "1" ? influence : `(${influence}) / mean(${g})`}`;
}

function wooldridgeClaims(notation: Notation): string {
  const { settings, levels, propensity, target, W, mu } = notation;
  const { beta, m } = outcomeModelOf(notation);
  const parts = propensity?.likelihood?.scores ?? [];
  const isByLevel = String(settings.gps).startsWith("multinomial");
  const joined = (stem: string): string =>
    (isByLevel ? levels.slice(1).map((k) => slice(`${stem}1`, k)) : parts.map((_, k) => `${stem}${k + 1}`)).join(", ");
  const residual = `
    # WA.4: the residual of s on c, which is s - E(s c') E(c c')^-1 c.
    c = concat(${joined("c")})
    u = concat(${joined("u")})
    claim c = dot(mean(outer(c, c)), influence(u))
    residual = s - dot(mean(outer(s, c)), influence(u))`;
  return `
    # The weighted score s, and the A of WA.3. That of WA.2 lacks the weights, which is a misprint.
    s = ${W} * X * (Y - ${m})
    A = mean(${W} * outer(X, X))
    ${parts.length > 0 ? residual : "residual = s"}
    # WA.2 is the variance of these influence functions.
    claim residual = dot(A, influence(${beta}))
    claim influence(${mu}) = dot(${namesOf("centre", target)[0]}, influence(${beta}))`;
}

function augmentedClaims(notation: Notation): string {
  const { settings, g, W, psi } = notation;
  if (settings.method !== "aipw") return "";
  const { beta, m } = outcomeModelOf(notation);
  return `
    # The gradient in the outcome model. Its mean is 0 in the limit if the propensity model is right.
    claim d(${psi}, ${beta}) = ${product(`(${g} - ${W})`, FAMILIES[settings.family].slope(m), "X")}`;
}

function methodClaims(notation: Notation, isSquare: boolean): string {
  const { method, variance } = notation.settings;
  if (variance === "wooldridge") return wooldridgeClaims(notation);
  if (method === "wols") return `${regressionClaims(notation)}\n${uysalClaims(notation)}`;
  if (method === "regression") return regressionClaims(notation);
  if (method === "ipw") return ipwClaims(notation);
  if (method === "ipw-unnormalized") return unnormalizedClaims(notation);
  return method === "balancing" ? balancingClaims(notation, isSquare) : augmentedClaims(notation);
}

/** The estimator that the claims are about. `surplus` is how many more equations it has than parameters. */
export interface Estimator extends Pick<Notation, "settings" | "levels" | "propensity" | "target"> {
  readonly surplus: number;
  /** Whether some coefficients are not identified, so that they have no influence function. */
  readonly isSingular: boolean;
}

export function effectsClaims({ surplus, isSingular, ...estimator }: Estimator, parameterCount: number): string {
  const { settings, levels, propensity, target } = estimator;
  const { method, variance } = settings;
  const t = target.levels.findLast((level) => level !== target.treated) ?? target.levels[0];
  const [mu, psi] = namesOf("mu", target).map((vector) => entry(vector, t));
  const W = entry(`W${target.suffix}`, t);
  const parameters = propensity?.parameters ?? [];
  const notation: Notation = {
    ...estimator,
    ...{ t, g: target.g, W, mu, psi },
    isLogit: propensity?.likelihood !== undefined && settings.gps === "multinomial-logit",
    theta: parameters.length > 0 ? `theta = concat(${parameters.join(", ")})` : "",
  };
  const bread = variance === "wooldridge" ? "1" : method === "ipw" && variance === "sandwich" ? W : target.g;
  const first = `
    # Claims, which verify checks and fit ignores. They are stated for the level ${label(t)}.
    claim d(${psi}, ${mu}) = -${bread}`;
  if (isSingular)
    return `${first}\n# The papers' other formulas are left out, since they need every coefficient to be identified.`;
  const isLarge = parameterCount + surplus > MOST_EQUATIONS || levels.length > MOST_LEVELS;
  // A multinomial probit has an integral for each level, whose derivatives make the other claims as large.
  if (isLarge || settings.gps === "multinomial-probit")
    return `${first}\n# The papers' other formulas are left out, since in this model they would take too long to check.`;
  const isPairwise = propensity !== undefined && !propensity.e;
  return [
    first,
    propensity?.likelihood ? propensityClaims(settings, levels, "delta", parameterCount) : "",
    method === "regression" ? "" : weightClaims(notation),
    // The influence functions of the papers are for one model of all the levels.
    isPairwise && method === "ipw" ? "" : methodClaims(notation, surplus === 0),
  ].join("\n");
}
