// The tests that a model declares.

import { range } from "../base/arrays.ts";
import { OptionError } from "../base/errors.ts";
import { invert, submatrix, times, zeros } from "../base/matrix.ts";
import type { Hypothesis } from "../model/derived-values.ts";
import type { Work } from "../runtime/work.ts";
import { isNode } from "../tensor/node.ts";
import type { Inference } from "./inference.ts";
import { failedTest, type TestOutcome } from "./joint.ts";
import { withOwnEquations } from "./score-test.ts";

/** The Wald test. With a tolerance, its parameters are carried to the scale of their efficient score, where the rank is judged. */
export function* testHypothesis(inference: Inference, { restrictions, tolerance }: Hypothesis): Work<TestOutcome> {
  const { joint } = yield* inference.jointOf(restrictions);
  if (tolerance === undefined) return joint.test();
  if (joint.values.some(Number.isNaN)) return failedTest("not identified");
  const held = restrictions.map(({ value }) => (isNode(value) && value.kind === "parameter" ? value.index : -1));
  if (held.includes(-1) || inference.rooted.goal.kind === "gmm")
    throw new OptionError("A tolerance applies only to a test that parameters are zero.");
  const { rows } = withOwnEquations(inference.problem, held, inference.jacobian());
  const information =
    invert(submatrix(inference.inverseJacobian(), held, rows))?.matrix ?? zeros(held.length, held.length);
  const scores = [...times(information, joint.values)];
  return joint.transform({ values: scores, gradients: information, used: range(held.length) }).testWithin(tolerance);
}
