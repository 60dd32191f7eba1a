// What an object of R holds, and the small vectors that its attributes are.
import { range } from "../../../base/arrays.ts";
import { count } from "../../../base/words.ts";
import { tooLarge } from "../format.ts";

/** A logical, integer or double vector. */
export interface Numbers {
  readonly kind: "numbers";
  readonly length: number;
  readonly isDouble: boolean;
  /** Its doubles have every bit that they had in R. */
  readonly isExact: boolean;
  /** A new array of all its values, or of `size` from `first` on. NA is NaN. */
  numbers(first?: number, size?: number): Float64Array;
}

export interface Texts {
  readonly kind: "texts";
  readonly length: number;
  /** NA is null. */
  text(position: number): string | null;
}

export interface List {
  readonly kind: "list";
  readonly length: number;
  element(position: number): RObject;
}

export interface Other {
  readonly kind: "other";
  /** It completes "The column is ...". */
  readonly description: string;
}

export type Contents = Numbers | Texts | List | Other;

export type RObject = Contents & {
  readonly isS4: boolean;
  attribute(name: string): RObject | undefined;
};

/** As many as a column of text may have distinct values. A compact sequence could claim any length in a few bytes. */
const LONGEST_ATTRIBUTE = 8_000_000;

function checkLength({ length }: Numbers | Texts): void {
  if (length > LONGEST_ATTRIBUTE) throw tooLarge("An attribute has", count(LONGEST_ATTRIBUTE, "element"));
}

/** All the texts of an attribute. There are none if it is absent or is something else. */
export function textsOf(object: RObject | undefined): (string | null)[] {
  if (object?.kind !== "texts") return [];
  checkLength(object);
  return range(object.length).map((k) => object.text(k));
}

/** All the numbers of an attribute. There are none if it is absent or is something else. */
export function numbersOf(object: RObject | undefined): number[] {
  if (object?.kind !== "numbers") return [];
  checkLength(object);
  return [...object.numbers()];
}

export function namesOf(object: RObject): string[] {
  return textsOf(object.attribute("names")).map((name) => name ?? "NA");
}

/** Its classes, with those that an S4 class inherits from S3. */
export function classesOf(object: RObject): string[] {
  return ["class", ".S3Class"].flatMap((name) => textsOf(object.attribute(name))).map(String);
}
