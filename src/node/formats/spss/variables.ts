// The variables as a user of SPSS sees them: under their long names, and with each very long string in one piece.

import type { Decode } from "../encoding.ts";
import { type Dictionary, elementsOf, type VariableRecord, WIDEST_SEGMENT } from "./dictionary.ts";
import { keyOf, longNames, longStringLabels, longStringMissing, veryLongWidths } from "./extensions.ts";

export interface Variable extends VariableRecord {
  readonly name: string;
  /** How many elements of a case it takes. */
  readonly elements: number;
}

/** A very long string has a segment for each 252 bytes of its width, although a segment holds 255. */
const WIDTH_PER_SEGMENT = 252;

type Joined = Omit<Variable, "name">;

function joined(records: readonly VariableRecord[], first: number, width: number): [variable: Joined, used: number] {
  const used = Math.ceil(width / WIDTH_PER_SEGMENT);
  const segments = records.slice(first, first + used);
  const areFull = segments.slice(0, -1).every((segment) => segment.width === WIDEST_SEGMENT);
  const room = segments.reduce((total, segment) => total + segment.width, 0);
  if (!(width > 0 && segments.length === used && areFull && room >= width && segments[used - 1].width > 0))
    throw new Error("a very long string lacks some of its segments");
  const elements = segments.reduce((total, segment) => total + elementsOf(segment.width), 0);
  return [{ ...records[first], width, elements }, used];
}

function withSegmentsJoined(dictionary: Dictionary): Joined[] {
  const { records } = dictionary;
  const widths = veryLongWidths(dictionary);
  const variables: Joined[] = [];
  for (let k = 0; k < records.length;) {
    const record = records[k];
    const width = record.width === WIDEST_SEGMENT ? widths.get(keyOf(record.shortName))?.pop() : undefined;
    if (width === undefined) {
      variables.push({ ...record, elements: elementsOf(record.width) });
      k++;
    } else {
      const [variable, used] = joined(records, k, Number(width));
      variables.push(variable);
      k += used;
    }
  }
  return variables;
}

export function variablesOf(dictionary: Dictionary, decode: Decode): Variable[] {
  const names = longNames(dictionary);
  const labels = longStringLabels(dictionary);
  const missing = longStringMissing(dictionary);
  return withSegmentsJoined(dictionary).map((variable) => {
    const shortKey = keyOf(variable.shortName);
    const rawName = names.get(shortKey)?.pop() ?? variable.shortName;
    const name = decode(Buffer.from(rawName, "latin1")).trim();
    if (variable.width === 0) return { ...variable, name };
    const key = keyOf(rawName);
    return {
      ...variable,
      name,
      labelSets: [...variable.labelSets, labels.get(key) ?? labels.get(shortKey) ?? []],
      missing: [...variable.missing, ...(missing.get(key) ?? missing.get(shortKey) ?? [])],
    };
  });
}
