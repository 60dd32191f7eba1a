// Seeded fuzzing: any input must give a result or a typed error. FUZZ=20 makes each run twenty times as long.
import * as fc from "fast-check";
import { expect } from "vitest";
import { memoryStore } from "../../src/data/store.ts";
import { MestimateError } from "../../src/index.ts";
import { readAnyFormat } from "../../src/node/formats/detect.ts";
import { fitText } from "./index.js";

const FUZZ = Number(process.env.FUZZ ?? 1);

/** Counts results and refusals, and lets anything else fail the test. */
async function tally(counts, work) {
  try {
    const { estimates } = await work();
    expect(estimates.every(({ estimate, stdError }) => Number.isFinite(estimate) && Number.isFinite(stdError))).toBe(
      true,
    );
    counts.results++;
  } catch (error) {
    if (!(error instanceof MestimateError)) throw error;
    counts.refusals++;
  }
}
export async function fuzz(inputs, runs, work) {
  const counts = { results: 0, refusals: 0 };
  await fc.assert(
    fc.asyncProperty(inputs, (input) => tally(counts, () => work(input))),
    { seed: 10 * FUZZ, numRuns: runs * FUZZ, endOnFailure: true },
  );
  expect(Math.min(counts.results, counts.refusals)).toBeGreaterThan(runs / 100);
}
/** One of the originals, with a few of its parts replaced, removed or added to. */
export const mutated = (originals, part) =>
  fc
    .tuple(
      fc.constantFrom(...originals),
      fc.array(fc.tuple(fc.nat(2 ** 20), fc.nat(1), fc.array(part, { maxLength: 1 })), {
        minLength: 1,
        maxLength: 3,
      }),
    )
    .map(([original, edits]) =>
      edits.reduce((parts, [at, cut, added]) => parts.toSpliced(at % parts.length, cut, ...added), original),
    );

/** Fits the model to copies of the files that each have a few bytes replaced, removed or added. */
export function fuzzFiles(originals, model, runs, options = {}) {
  const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from(',;"\n\r\t. \0\xff', "latin1")));
  const files = originals.map((content) => [...Buffer.from(content)]);
  const read = (bytes) =>
    readAnyFormat(() => [Uint8Array.from(bytes)], { store: memoryStore, wanted: () => true, na: [], ...options });
  return fuzz(mutated(files, byte), runs, async (bytes) => fitText(model, await read(bytes)));
}

/** How many copies of a file can be read, where each has one byte changed. The others must give a typed error. */
export async function readableWithOneByteChanged(bytes, { first, step }, read) {
  let readable = 0;
  for (let at = first; at < bytes.length; at += step) {
    const changed = Buffer.from(bytes);
    changed[at] ^= at % 2 ? 0xff : 0x01;
    try {
      await read(changed);
      readable++;
    } catch (error) {
      expect(error).toBeInstanceOf(MestimateError);
    }
  }
  return readable;
}
