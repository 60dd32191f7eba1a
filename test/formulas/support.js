import { expect } from "vitest";
import { blocks } from "../../estimating-functions/index.ts";
import { show, verify } from "../../src/index.ts";
import { parseModel } from "../../src/language/index.ts";

export const showText = (text, data) => show(parseModel(text, { blocks }), data);
export const verifyText = (text, data) => verify(parseModel(text, { blocks }), data);
export const textsOf = (parts) => parts.flatMap(({ formulas }) => formulas.map(({ text }) => text));

/** Pastes what `show` prints into the model, and expects every claim to pass and those of the bread to be exact and complete. */
export function expectToPasteBack(text, data, derivation = showText(text, data)) {
  const { claims, uncovered } = verifyText(`${text}\n${derivation}`, data);
  const { blocks: bread, influence, meat } = derivation;
  expect(claims).toHaveLength(textsOf([...bread, ...influence, ...meat]).length);
  const passes = ({ text, verdict }) => verdict === "exact" || (verdict === "at-root" && text.startsWith("influence"));
  expect(claims.filter((claim) => !passes(claim)).map(({ text, verdict }) => `${verdict}: ${text}`)).toEqual([]);
  expect(uncovered).toEqual([]);
}
