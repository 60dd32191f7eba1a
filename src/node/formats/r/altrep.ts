// Vectors that R saves as a recipe and not as their values (ALTREP), which version 3 of the format allows.
import { once } from "../../../base/arrays.ts";
import { quote } from "../../../base/words.ts";
import { damaged } from "./stream.ts";
import { type Contents, type Numbers, numbersOf, type RObject, type Texts } from "./values.ts";

/** The significant digits of as.character(). */
const DIGITS = 15;

/** Such as 1:n. Its state is its length, its first value and its step. */
function sequence(state: RObject, isDouble: boolean): Numbers {
  const [length, start, step] = numbersOf(state);
  if (!(Number.isInteger(length) && length >= 0 && Number.isInteger(start) && Math.abs(step) === 1))
    throw damaged("a compact sequence is not one");
  const numbers = (first = 0, size = length): Float64Array => {
    const values = new Float64Array(size);
    for (let k = 0; k < size; k++) values[k] = start + step * (first + k);
    return values;
  };
  return { kind: "numbers", length, isDouble, isExact: true, numbers };
}

/** C rounds a half to the even neighbour, where JavaScript rounds it up. */
function roundedToEven(x: number): number {
  return x % 1 === 0.5 ? 2 * Math.round(x / 2) : Math.round(x);
}

/** A double as R's as.character() writes it: in full, unless that is longer than its scientific form plus `penalty`. */
function doubleText(x: number, penalty: number): string {
  if (!Number.isFinite(x)) return x > 0 ? "Inf" : "-Inf";
  if (x < 0) return `-${doubleText(-x, penalty)}`;
  const [padded, power] = x.toExponential(DIGITS - 1).split("e");
  const mantissa = padded.replace(/\.?0*$/, "");
  const exponent = Number(power);
  const scientific = `${mantissa}e${power[0]}${power.slice(1).padStart(2, "0")}`;
  const digits = mantissa.replace(".", "");
  let full: string;
  if (exponent < 0) full = `0.${"0".repeat(-exponent - 1)}${digits}`;
  else if (digits.length > exponent + 1) full = `${digits.slice(0, exponent + 1)}.${digits.slice(exponent + 1)}`;
  else full = String(BigInt(roundedToEven(x)));
  return full.length <= scientific.length + penalty ? full : scientific;
}

/** The result of as.character() on numbers. Its state is those numbers, and the option scipen at that time. */
function deferredStrings([source, scipen]: readonly RObject[]): Texts {
  if (source.kind !== "numbers") throw damaged("deferred strings have no numbers");
  const [penalty = 0] = numbersOf(scipen);
  const values = once(() => source.numbers());
  const text = (position: number): string | null => {
    const x = values()[position];
    if (Number.isNaN(x)) return null;
    return source.isDouble ? doubleText(x, penalty) : String(x);
  };
  return { kind: "texts", length: source.length, text };
}

export function expandAltrep(packageName: string, className: string, state: readonly RObject[]): Contents {
  if (packageName === "base") {
    if (className === "compact_intseq") return sequence(state[0], false);
    if (className === "compact_realseq") return sequence(state[0], true);
    if (className === "deferred_string") return deferredStrings(state);
    if (className.startsWith("wrap_")) return state[0];
  }
  // The columns that the package arrow has read save their values as their state.
  if (packageName === "arrow" && state.length === 1) return state[0];
  return { kind: "other", description: `a vector that only R can expand (${quote(`${packageName}::${className}`)})` };
}
