import { expect, test } from "vitest";
import { SolveError } from "../../src/index.ts";
import { fitText } from "../support/index.js";
import { FAMILIES, problem } from "../support/problems.js";

const EACH = Number(process.env.PROBLEMS_EACH ?? 15);
const FIRST_SEED = Number(process.env.PROBLEMS_SEED ?? 0);

function outcomeOf({ text, data, options, want }) {
  try {
    const { estimates } = fitText(text, data, options);
    if (!want) return "answered with no reference";
    const gaps = want.flatMap(({ estimate, stdError }, k) => {
      return [(estimates[k].estimate - estimate) / stdError, estimates[k].stdError / stdError - 1];
    });
    return gaps.every((gap) => Math.abs(gap) < 1e-5) ? "solved" : "wrong";
  } catch (error) {
    if (!(error instanceof SolveError)) throw error;
    return want ? "refused" : "refused with no root";
  }
}

test("from default starts and in random units, no answer is wrong and at least 99% of those with a root are solved", () => {
  const outcomes = {};
  for (const [k, name] of Object.keys(FAMILIES).entries()) {
    for (let seed = FIRST_SEED + k * EACH; seed < FIRST_SEED + (k + 1) * EACH; seed++) {
      const outcome = outcomeOf(problem(name, seed));
      outcomes[outcome] = [...(outcomes[outcome] ?? []), `${name} ${seed}`];
    }
  }
  const { solved = [], refused = [], wrong = [] } = outcomes;
  if (process.env.PROBLEMS_EACH) console.log({ ...outcomes, solved: solved.length });
  expect([wrong, outcomes["answered with no reference"] ?? []]).toEqual([[], []]);
  expect(solved.length).toBeGreaterThanOrEqual(250);
  expect(solved.length / (solved.length + refused.length)).toBeGreaterThanOrEqual(0.99);
}, 900_000);
