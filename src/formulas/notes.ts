// What a derivation says of itself: which formulas it leaves out, and which hold only in part.
import { hasMarginal } from "../model/claims.ts";
import type { Equation } from "../model/declaration.ts";
import { postOrder, usesOwn, usesParameters } from "../tensor/node.ts";
import { PRIMITIVES } from "../tensor/primitives.ts";
import type { NamedScore } from "./scores.ts";

/** Whether the equation compares values of two rows that move with the parameters, as a rank of fitted values does. */
function ranksByParameters({ tensor }: Equation): boolean {
  const moving = postOrder(tensor.value.form.core, usesParameters);
  return moving.some((node) => node.kind === "call" && PRIMITIVES[node.op].jumps && usesOwn(node));
}

export function notesOn(equation: Equation, scores: readonly NamedScore[]): string[] {
  const { name } = equation;
  const notes: string[] = [];
  if (hasMarginal(equation.tensor))
    notes.push(
      `${name} has a marginal, whose derivatives have no formula in the model language. ` +
        "So its estimating function and its blocks of the bread and the meat are not shown.",
    );
  if (scores.some((score) => score.equation === equation && score.assumesEqualWeights))
    notes.push(`${name} has a mean within a sum over a unit's rows. Its score is for a fit with no sampling weights.`);
  if (ranksByParameters(equation))
    notes.push(
      `${name} compares rows by values that have parameters in them. ` +
        "If it jumps where two rows change places, its derivatives here miss that, and a fit refuses it.",
    );
  return notes;
}
