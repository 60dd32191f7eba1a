// What the solver is asked to find, and from where.
import type { Stack } from "../model/declaration.ts";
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
}

export type Goal =
  | { readonly kind: "root" }
  | GmmGoal
  /** Any one root of a system that may be rank-deficient. */
  | { readonly kind: "estimable" }
  /** The root with some parameters held at their starts, and their equations left unsolved. */
  | { readonly kind: "restricted"; readonly setAside: Part };

export interface Task {
  /** The model in the user's own terms, from which starts are drawn. */
  readonly written: Stack;
  readonly goal: Goal;
  readonly start: In<"solver">;
  /**
   * The `"model"` leaves some parameters to start from the estimates of others. A start that was `"chosen"` is complete.
   * So is that of a `"refit"`, which is the root of nearly the same problem, and from which no wide search is made.
   * Nor is one from a random `"restart"`.
   */
  readonly origin: "model" | "chosen" | "restart" | "refit";
  /** The least number of searches from drawn starts, whatever they cost, if the user asked for restarts. */
  readonly restarts?: number;
}

export type Warn = (message: string) => void;

/** Where the solver says what it has to. */
export interface Reporter {
  readonly warn: Warn;
  /** Something that went well, and that is shown under the estimates. */
  readonly note: Warn;
  /** A warning that starts led to different roots. A list of roots from restarts takes its place. */
  readonly disagree: Warn;
}

export const SILENT: Reporter = { warn: () => {}, note: () => {}, disagree: () => {} };
