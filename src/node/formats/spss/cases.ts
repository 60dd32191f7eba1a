// The cases of a system file: how many there are, and where a variable's cells stand once they are unpacked.
import { once, range } from "../../../base/arrays.ts";
import { count } from "../../../base/words.ts";
import { checkCells } from "../format.ts";
import { type Extent, expandBytecodes, measureBytecodes } from "./bytecode.ts";
import { type Dictionary, ELEMENT } from "./dictionary.ts";
import { declaredCases } from "./extensions.ts";
import type { Variable } from "./variables.ts";
import { inflatedBytecodes } from "./zlib.ts";

/** A variable's cell in row i is at the byte `start + i * stride`. */
export interface Cells {
  readonly rows: number;
  readonly bytes: Buffer;
  readonly start: number;
  readonly stride: number;
}

export interface Cases {
  readonly rows: number;
  readonly warnings: readonly string[];
  cellsOf(variable: Variable): Cells;
}

/** Variables are expanded in one pass if they come to this many elements, or 512 MB. Past that each takes a pass. */
const MOST_EXPANDED_TOGETHER = 2 ** 26;

function checkedExtent({ cases, isCut }: Extent, declared: number | undefined): Omit<Cases, "cellsOf"> {
  if (declared === undefined && isCut) throw new Error(`it ends within case ${cases + 1}`);
  if (declared === undefined || cases === declared) return { rows: cases, warnings: [] };
  if (cases < declared) throw new Error(`it ends after ${cases} of its ${count(declared, "case")}`);
  const warning = `The SPSS file declares ${count(declared, "case")} but has data for ${cases}. The rest were left out.`;
  return { rows: declared, warnings: [warning] };
}

function plainCases(data: Buffer, dictionary: Dictionary): Cases {
  const stride = ELEMENT * dictionary.isString.length;
  const extent = { cases: Math.floor(data.length / stride), isCut: data.length % stride > 0 };
  const { rows, warnings } = checkedExtent(extent, declaredCases(dictionary));
  return { rows, warnings, cellsOf: ({ element }) => ({ rows, bytes: data, start: ELEMENT * element, stride }) };
}

function compressedCases(codes: Buffer, dictionary: Dictionary, wanted: readonly Variable[]): Cases {
  const declared = declaredCases(dictionary);
  const { rows, warnings } = checkedExtent(measureBytecodes(codes, dictionary, declared), declared);
  const expand = (variables: readonly Variable[]): Map<Variable, Cells> => {
    const kept = variables.flatMap(({ element, elements }) => range(elements).map((k) => element + k));
    checkCells(rows * kept.length);
    const bytes = expandBytecodes(codes, dictionary, rows, kept);
    const cells = new Map<Variable, Cells>();
    let start = 0;
    for (const variable of variables) {
      cells.set(variable, { rows, bytes, start, stride: ELEMENT * kept.length });
      start += ELEMENT * variable.elements;
    }
    return cells;
  };
  const wantedElements = rows * wanted.reduce((total, { elements }) => total + elements, 0);
  const together = once(() => expand(wantedElements <= MOST_EXPANDED_TOGETHER ? wanted : []));
  return { rows, warnings, cellsOf: (variable) => together().get(variable) ?? [...expand([variable]).values()][0] };
}

/** Checks that no case is cut or lacking. `wanted` are the variables that are likely to be asked for, in order. */
export function casesOf(bytes: Buffer, dictionary: Dictionary, wanted: readonly Variable[]): Cases {
  const { compression, dataStart } = dictionary;
  if (compression === "none") return plainCases(bytes.subarray(dataStart), dictionary);
  const codes = compression === "zlib" ? inflatedBytecodes(bytes, dictionary) : bytes.subarray(dataStart);
  return compressedCases(codes, dictionary, wanted);
}
