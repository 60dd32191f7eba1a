// The derivations of Kolesár (2024), as the claims that end a printed model. Each is stated for one arm k. They hold on any
// data, with any weights and clusters: his sampling weights are in `mean`, and not in `influence`.
import { entry, label, product, slice } from "../../support/syntax.ts";
import type { Notation } from "./equations.ts";

/** What is known of the sample that the claims are about. */
export interface Circumstances {
  /** Whether every arm's regression is identified, and the model is small enough for claims about influence functions. */
  readonly hasInfluences: boolean;
  readonly hasCommonWeights: boolean;
  readonly isUniform: boolean;
  /** Whether the controls are the levels of one factor, and no more. */
  readonly isSaturated: boolean;
}

function regressionClaims({ reference, arms, S, named }: Notation): string {
  const [k] = arms;
  const alpha = named("arm regression");
  const Xk = entry("X", k);
  const Xhat = entry("Xhat", k);
  const ATE = entry(named("average effect"), k);
  const share = S === "1" ? "" : ` / mean(${S})`;
  return `
    # Equation 3: the decomposition is exact.
    claim ${entry(named("partially linear"), k)} = sum(${named("part")}[${label(k)}, :])
    # Equation 6, for the arm's regression.
    claim dot(mean(${product(S, Xk, "outer(Z, Z)")}), influence(${slice(alpha, k)})) = ${product(S, Xk, "Z * U")}
    # The influence function of ATE. Its first term is the oracle's, which takes the controls as given.
    gamma = ${slice(alpha, k)} - ${slice(alpha, reference)}
    oracleATE = dot(mean(${product(S, "Z")})${share}, influence(gamma))
    claim influence(${ATE}) = oracleATE + ${product(S, `(${entry("tau", k)} - ${ATE})`)}${share}
    # Equation 8. EW is a weighted mean of the effects Z'gamma, and its oracle takes those weights as given.
    weightsEW = mean(${product(S, Xhat, Xk, "Z")}) / mean(${product(S, `${Xhat}^2`)})
    oracleEW = ${product(S, Xhat, "U")} / mean(${product(S, `${Xhat}^2`)})
    claim ${entry(named("one at a time"), k)} = dot(weightsEW, gamma)
    claim dot(weightsEW, influence(gamma)) = oracleEW`;
}

function commonWeightClaims({ reference, arms, named }: Notation, { isUniform, isSaturated }: Circumstances): string {
  const [k] = arms;
  const delta = named("delta");
  const zeta = entry("zeta", k);
  const W = entry("W", k);
  const alphaCW = entry("alphaCW", k);
  const aZeta = isUniform ? zeta : `${entry("a", k)} * ${zeta}`;
  const other = entry("zeta", reference);
  const saturated = `
    # With saturated controls, it is also that of the mean of mu with the weights lambda, when those are taken as given.
    claim dot(mean(lambda * Z), influence(${slice(named("arm regression"), k)})) / mean(lambda) = oracleCW`;
  return `
    # The gradient of zeta_k in theta_j, before equation 12. In its bracket the paper has zeta_k for zeta_j, which is a misprint.
    claim d(${zeta}, ${slice(delta, k)}) = Z * ${zeta} * (${aZeta} - 1)
    claim d(${other}, ${slice(delta, k)}) = Z * ${other} * ${aZeta}
    # Equations 7 and 12: the influence function of an arm's weighted mean.
    theta = concat(${arms.map((arm) => slice(delta, arm)).join(", ")})
    M = mean(d(${entry(named("weighted mean score"), k)}, theta))
    correction = dot(M, influence(theta))
    claim influence(${alphaCW}) = (${W} * (Y - ${alphaCW}) + correction) / mean(lambda)
    # Equation 9. The oracle is what is left of that without the terms from drawing the controls and fitting the propensities.
    oracleCW = ${W} * U / mean(lambda)
    claim influence(${alphaCW}) - (${W} * (${entry("mu", k)} - ${alphaCW}) + correction) / mean(lambda) = oracleCW
    ${isSaturated ? saturated : ""}`;
}

export function contaminationClaims(notation: Notation, circumstances: Circumstances): string {
  const { arms, S, named } = notation;
  const [k] = arms;
  const first = `
    # Claims, which verify checks and fit ignores, from Kolesár (2024). They are stated for the arm ${label(k)}.
    claim d(${entry(named("partially linear score"), k)}, ${entry(named("partially linear"), k)}) = -${product(S, entry("r", k), entry("X", k))}`;
  if (!circumstances.hasInfluences)
    return `${first}\n# The influence functions are left out, since this model is too large for them or is not identified.`;
  const ofCommonWeights = circumstances.hasCommonWeights ? commonWeightClaims(notation, circumstances) : "";
  return [first, regressionClaims(notation), ofCommonWeights].join("\n");
}
