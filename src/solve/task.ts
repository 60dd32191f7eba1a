// What the solver is asked to find, and from where.
import type { In } from "../problem/problem.ts";
import type { Part } from "../system/partition.ts";

export const GMM_METHODS = ["iterated", "two-step", "cue"] as const;
export type GmmMethod = (typeof GMM_METHODS)[number];

/** The minimum of a GMM criterion, for a stack with more equations than parameters. */
export interface GmmGoal {
  readonly kind: "gmm";
  readonly method: GmmMethod;
  /** The model's own start, which decides the weights of two-step even when a refit searches from elsewhere. */
  readonly declaredStart: In<"user">;
  /** The parameters that were given a start. */
  readonly started: ReadonlySet<number>;
}

export type Goal =
  | { readonly kind: "root" }
  | GmmGoal
  /** Any one root of a system that may be rank-deficient. */
  | { readonly kind: "estimable" }
  /** The root with some parameters held at their starts, and their equations left unsolved. */
  | { readonly kind: "restricted"; readonly setAside: Part };

export interface Task {
  readonly goal: Goal;
  readonly start: In<"solver">;
  /**
   * The `"model"` leaves some parameters to start from the estimates of others. A start that was `"chosen"` is complete.
   * So is that of a `"refit"`, which is the root of nearly the same problem, and from which no wide search is made.
   */
  readonly origin: "model" | "chosen" | "refit";
}

export type Warn = (message: string) => void;
