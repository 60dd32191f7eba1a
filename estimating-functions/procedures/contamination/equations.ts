// The estimators of Goldsmith-Pinkham, Hull and Kolesár (2024) in the model language, with the notation and the equation
// numbers of Kolesár (2024). Y is the outcome, D the one-hot treatment, whose first level is the reference, and Z the
// controls. X is D without the reference. Vectors run over the arms, so a line is one equation for each arm.
import { entry, labelled, picked, times } from "../../support/syntax.ts";

/** What a sample's equations are written with. */
export interface Notation {
  readonly reference: string;
  readonly arms: readonly string[];
  /** The code for 1 in the sample's rows and 0 in the others. */
  readonly S: string;
  /** The code for the name of one of the sample's parameters or estimates. */
  named(name: string): string;
}

/** The equation of a parameter: psi sums to zero over the sample. */
function equation({ S, named }: Notation, parameter: string, psi: string): string {
  return `equation ${named(`${parameter} score`)} = ${times(S, psi)}`;
}

/** Declares the mean of x in the sample. `shape` is its axis in square brackets, if it has one. */
function meanOf(notation: Notation, parameter: string, shape: string, x: string): string {
  const mean = notation.named(parameter);
  return `param ${mean}${shape}\n${equation(notation, parameter, `${x} - ${mean}`)}`;
}

export function interacted(notation: Notation): string {
  const alpha = notation.named("arm regression");
  return `
    # Equation 1: a regression for each arm. tau is each arm's effect at the row's controls, and U is the residual.
    param ${alpha}[Z, D]
    mu = dot(Z, ${alpha})
    ${equation(notation, "arm regression", "outer(Z, D * (Y - mu))")}
    tau = rest(mu) - ${entry("mu", notation.reference)}
    U = Y - dot(D, mu)`;
}

/** r is the paper's X with two dots. */
function partialledArms(notation: Notation): string {
  const { arms, named } = notation;
  const gamma = named("first stage");
  const others = (k: string): string =>
    picked(
      "Xdot",
      arms.filter((arm) => arm !== k),
      arms,
    );
  const rho = (k: string): string => named(`first stage of ${k}`);
  const amongArms = (): string => `
    param ${arms.map((k) => `${rho(k)}[${others(k)}]`).join(", ")}
    r = ${labelled(arms, (k) => `${entry("Xdot", k)} - dot(${others(k)}, ${rho(k)})`)}
    ${arms.map((k) => equation(notation, `first stage of ${k}`, `${others(k)} * ${entry("r", k)}`)).join("\n")}`;
  return `
    # Xdot is each arm's residual on the controls, and r its residual on those and the other arms.
    param ${gamma}[Z, X]
    Xdot = X - dot(Z, ${gamma})
    ${equation(notation, "first stage", "outer(Z, Xdot)")}
    ${arms.length > 1 ? amongArms() : "r = Xdot"}`;
}

export function partiallyLinear(notation: Notation): string {
  const PL = notation.named("partially linear");
  const part = notation.named("part");
  const variance = notation.named("residual variance");
  return `
    ${partialledArms(notation)}
    # Equation 2: PL, the regression without interactions.
    param ${PL}[X]
    ${equation(notation, "partially linear", `r * (Y - X * ${PL})`)}
    # Equation 3: part[k, j] is what the effects of arm j add to PL[k], so its diagonal is OWN. Lambda[k, j] is the weight that the row's effect of arm j has there.
    param ${part}[X, X]
    ${equation(notation, "part", `outer(r, X * tau) - dot(diag(r * X), ${part})`)}
    ${meanOf(notation, "residual variance", "[X]", "r * X")}
    Lambda = outer(r / ${variance}, X)`;
}

export function oneAtATime(notation: Notation): string {
  const gamma = notation.named("pair's first stage");
  const EW = notation.named("one at a time");
  return `
    # Equation 5: EW, each arm against the reference without the other arms. Xhat is the arm's residual on the controls there.
    pair = X + ${entry("D", notation.reference)}
    param ${gamma}[Z, X], ${EW}[X]
    Xhat = pair * (X - dot(Z, ${gamma}))
    ${equation(notation, "pair's first stage", "outer(Z, Xhat)")}
    ${equation(notation, "one at a time", `Xhat * (Y - X * ${EW})`)}`;
}

export function averageEffect(notation: Notation): string {
  return `
    # ATE, the mean of tau.
    ${meanOf(notation, "average effect", "[X]", "tau")}`;
}

/** `possible` is the code for a vector that is 0 for an arm in the rows where the likelihood takes its probability to 0. */
export function propensities(notation: Notation, possible?: string): string {
  const delta = notation.named("delta");
  const eta = `pad(dot(Z, ${delta}))`;
  const limit = " Where an arm never occurs, the limit of the fit gives it no probability.";
  return `
    # Equation 10: the propensities p, by a multinomial logit.${possible ? limit : ""}
    ${possible ? `possible = ${possible}` : ""}
    param ${delta}[Z, X]
    p = softmax(${possible ? `where(possible, ${eta}, -1e300)` : eta})
    ${equation(notation, "delta", "outer(Z, rest(D - p))")}`;
}

/** With a tolerance, the test drops the directions in which the score's variance is only rounding. */
export function waldTest({ named }: Notation, tolerance: number): string {
  return `test ${named("wald")} = rest(transpose(${named("delta")})), tolerance = ${tolerance}`;
}

/** `shares` is the code for the arms' shares, unless the weights are uniform. `common` is 1 where every arm is possible. */
export function commonWeights(notation: Notation, shares: string | undefined, common: string): string {
  const alpha = notation.named("weighted mean");
  const meanWeight = notation.named("mean weight");
  const meanLambda = notation.named("mean lambda");
  const inCommon = (x: string): string => (common === "1" ? x : `where(${common}, ${x}, 0)`);
  return `
    # Equation 11: the common weights zeta, and each arm's weighted mean.${shares ? " The arms' shares in these data are taken as known." : ""}
    ${shares ? `shares = ${shares}` : ""}
    a = ${shares ? "shares * (1 - shares)" : "1"}
    lambda = ${inCommon("1 / sum(a / p)")}
    zeta = ${inCommon("lambda / p")}
    W = D * zeta
    param ${alpha}[D]
    ${equation(notation, "weighted mean", `W * (Y - ${alpha})`)}
    # Equation 7 has the mean of lambda where the sandwich has the arm's mean weight.
    ${meanOf(notation, "mean weight", "[D]", "W")}
    ${meanOf(notation, "mean lambda", "", "lambda")}
    alphaCW = inflated(${alpha}, ${meanWeight} / ${meanLambda})
    betaCW = rest(alphaCW) - ${entry("alphaCW", notation.reference)}`;
}

export const INFLATED = `
  # The same value, with its influence function multiplied by a factor. known(value) has no influence.
  block inflated(value, factor)
  return value + (value - known(value)) * (known(factor) - 1)`;

/** The values that each sample has one of. In the overlap sample their names end in 2. */
export const OF_SAMPLE: ReadonlySet<string> = new Set([
  ...["Y", "Z", "mu", "tau", "U", "Xdot", "r", "Lambda", "pair", "Xhat"],
  ...["p", "shares", "a", "lambda", "zeta", "W", "alphaCW", "betaCW"],
]);
