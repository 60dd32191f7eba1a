import { expect } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { show, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";

export const showText = (text, data) => show(parseModel(text, { blocks }), data);
export const verifyText = (text, data) => verify(parseModel(text, { blocks }), data);
export const textsOf = (parts) => parts.flatMap(({ formulas }) => formulas.map(({ text }) => text));

function expectToPass(text, data, count, { blocks: bread }) {
  const { claims, uncovered } = verifyText(text, data);
  expect(claims).toHaveLength(count);
  const passes = ({ text, verdict }) => verdict === "exact" || (verdict === "at-root" && text.startsWith("influence"));
  expect(claims.filter((claim) => !passes(claim)).map(({ text, verdict }) => `${verdict}: ${text}`)).toEqual([]);
  // Only the blocks of an equation with a marginal have no formula.
  const pairOf = ({ equation, parameter }) => [equation, parameter];
  expect(uncovered.map(pairOf)).toEqual(bread.filter(({ formulas }) => formulas.length === 0).map(pairOf));
}

/** Pastes all that `show` prints into the model. Every claim must pass, and the bread's must be exact and cover it. */
export function expectToPasteBack(text, data, derivation = showText(text, data)) {
  const { blocks: bread, influence, meat } = derivation;
  // A block of the meat that has a score in it is a definition.
  const aboutMeat = textsOf(meat).filter((formula) => formula.startsWith("mean("));
  expectToPass(`${text}\n${derivation}`, data, textsOf([...bread, ...influence]).length + aboutMeat.length, derivation);
}

/** The same as far as the bread, which is quicker. With PASTE_ALL=1 it is all the same. */
export function expectBreadToPasteBack(text, data, derivation = showText(text, data)) {
  if (process.env.PASTE_ALL) return expectToPasteBack(text, data, derivation);
  const [upToInfluence] = String(derivation).split("# The influence functions");
  expectToPass(`${text}\n${upToInfluence}`, data, textsOf(derivation.blocks).length, derivation);
}
