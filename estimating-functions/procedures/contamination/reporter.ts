// How one sample's estimators are reported: their names, their differences from PL, and their oracle standard errors.
import type { Diagnosis, Tensor } from "../../../src/index.ts";
import { withInfluenceTimes } from "../../support/influence.ts";
import type { Sample } from "./equations.ts";
import {
  ALTERNATIVES,
  biasName,
  differenceKind,
  ESTIMATORS,
  type Estimator,
  estimateName,
  type SampleName,
} from "./names.ts";

/**
 * The standard errors that take the controls and the propensities as given, by the name of each estimate that has one. An
 * entry is null until the fit has found it.
 */
export type Oracles = Map<string, number | null>;

interface Alternative {
  /** Each arm's estimate, or null if there is none. */
  readonly value: Tensor | null;
  /** Each arm's cluster factor, if it is not the sample's. */
  readonly factors?: readonly number[];
}

export class Reporter {
  readonly #sample: Sample;
  readonly #name: SampleName;
  readonly #arms: readonly string[];
  readonly #PL: Tensor;
  readonly #factor: number;
  readonly #oracles: Oracles;

  /** Reports PL. `factor` is the sample's cluster factor, which multiplies its standard errors. */
  constructor(sample: Sample, name: SampleName, PL: Tensor, factor: number, oracles: Oracles) {
    this.#sample = sample;
    this.#name = name;
    this.#arms = sample.D.labels().slice(1);
    this.#PL = PL;
    this.#factor = factor;
    this.#oracles = oracles;
    for (const arm of this.#arms) this.#derive(estimateName(name, "PL", arm), PL.at(arm));
  }

  #derive(name: string, value: Tensor | null, factor = this.#factor): void {
    this.#sample.m.derive(name, value && withInfluenceTimes(value, factor));
  }

  /** Reports an estimator, and its difference from PL. */
  alternative(estimator: Estimator, { value, factors }: Alternative): void {
    const difference = value && this.#PL.sub(value);
    for (const [k, arm] of this.#arms.entries()) {
      this.#derive(estimateName(this.#name, estimator, arm), value?.at(arm) ?? null, factors?.[k]);
      this.#derive(estimateName(this.#name, differenceKind(estimator), arm), difference?.at(arm) ?? null);
    }
  }

  /** Reports what each other arm's effects add to each arm's PL. */
  biases(parts: Tensor): void {
    for (const k of this.#arms) {
      for (const j of this.#arms) if (j !== k) this.#derive(biasName(this.#name, k, j), parts.at(k, j));
    }
  }

  /** Gives an estimator its oracle standard errors, one for each arm. Without `errorsOf` they stay null. */
  oracle(estimator: Estimator, errorsOf?: (diagnosis: Diagnosis) => number[]): void {
    const names = this.#arms.map((arm) => estimateName(this.#name, estimator, arm));
    for (const name of names) this.#oracles.set(name, null);
    if (!errorsOf) return;
    this.#sample.m.diagnose((diagnosis) => {
      if (diagnosis.failure) return;
      for (const [k, error] of errorsOf(diagnosis).entries()) this.#oracles.set(names[k], error);
    });
  }

  /** Leaves the parameters out of the result, and puts the estimates in order. */
  select(): void {
    const { m, prefix } = this.#sample;
    const kinds: string[] = [...ESTIMATORS, ...ALTERNATIVES.map(differenceKind)];
    if (this.#arms.length > 1) kinds.push("bias");
    m.select(...kinds.map((kind) => prefix + kind));
  }

  /** Adds the five estimators' intervals to the report, with a panel for each arm. */
  plot(outcome: string): void {
    const { m, prefix, D } = this.#sample;
    const [reference] = D.labels();
    const points = this.#arms.flatMap((arm) =>
      ESTIMATORS.map((row) => ({
        panel: `${arm} against ${reference}`,
        row,
        estimate: estimateName(this.#name, row, arm),
      })),
    );
    const title = `The five estimators, in the ${this.#name} sample`;
    const label = `effect on ${outcome}`;
    m.diagnose(({ plot }) => plot(() => [{ kind: "intervals", name: `${prefix}estimators`, title, label, points }]));
  }
}
