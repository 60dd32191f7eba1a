// Finds where each item of an R file ends. Nothing is built on the way, so functions, environments and fitted models
// cost only the time to pass over them, however deeply they nest.
import { DataError } from "../../../base/errors.ts";
import { count } from "../../../base/words.ts";
import { tooLarge } from "../format.ts";
import { type Atom, damaged, type Stream } from "./stream.ts";

/** The type of an item, which is the lowest byte of the flags that start it. Those from 238 up exist only in files. */
export const TYPE = {
  symbol: 1,
  pair: 2,
  closure: 3,
  environment: 4,
  promise: 5,
  call: 6,
  special: 7,
  builtin: 8,
  string: 9,
  logical: 10,
  integer: 13,
  double: 14,
  complex: 15,
  character: 16,
  dots: 17,
  list: 19,
  expression: 20,
  bytecode: 21,
  externalPointer: 22,
  weakReference: 23,
  raw: 24,
  s4: 25,
  altrep: 238,
  pairWithAttributes: 239,
  callWithAttributes: 240,
  emptyEnvironment: 242,
  baseEnvironment: 241,
  sharedCellUse: 243,
  sharedCell: 244,
  persistent: 247,
  package: 248,
  namespace: 249,
  baseNamespace: 250,
  missingArgument: 251,
  unbound: 252,
  globalEnvironment: 253,
  null: 254,
  reference: 255,
} as const;

export const TYPE_BITS = 8;
export const HAS_ATTRIBUTES = 1 << 9;
export const HAS_TAG = 1 << 10;
/** The size that stands for a missing string, and the length that says that a 64-bit length follows. */
export const NO_SIZE = -1;

export function typeOf(flags: number): number {
  return flags & (2 ** TYPE_BITS - 1);
}

/** Compiled code is the one thing that is passed over by recursion. This depth is far within the stack. */
const DEEPEST_BYTECODE = 500;
/** Each symbol and environment takes a place in a table, so a file of nothing else could fill the memory. */
const MOST_REFERABLE = 10_000_000;
/** The end of a vector of this many strings or more is kept, so that it is walked only once. */
const WORTH_REMEMBERING = 1000;
/** In the table of what can be referred to, the place of anything that is not a symbol. */
const NO_NAME = -1;

export class Items {
  readonly stream: Stream;
  /** For each item that later ones can refer to, in order, the place of its name. */
  readonly #referable: number[] = [];
  #lastReferable = -1;
  readonly #endsOfStrings = new Map<number, number>();

  constructor(stream: Stream) {
    this.stream = stream;
  }

  /** Reads the length of a vector. */
  length(): number {
    const { stream } = this;
    const short = stream.integer();
    const length = short === NO_SIZE ? stream.integer() * 2 ** 32 + (stream.integer() >>> 0) : short;
    if (length < 0) throw damaged("it has a negative length");
    return length;
  }

  /** Reads the rest of a reference, and gives the place of the name that it stands for, if that is a symbol. */
  referredName(flags: number): number | undefined {
    const place = this.#referable[(flags >>> TYPE_BITS || this.stream.integer()) - 1];
    if (place === undefined) throw damaged("it refers to an object that it lacks");
    return place === NO_NAME ? undefined : place;
  }

  /** Moves past that many items. An item's parts follow it at once, so it is enough to count those still to come. */
  skip(items = 1, depth = 0): void {
    for (let pending = items; pending > 0; pending--) pending += this.#skipStart(depth);
  }

  skipStrings(strings: number): void {
    const { stream } = this;
    const start = stream.at;
    const isLong = strings >= WORTH_REMEMBERING;
    const end = isLong ? this.#endsOfStrings.get(start) : undefined;
    if (end !== undefined) {
      stream.at = end;
      return;
    }
    for (let k = 0; k < strings; k++) {
      const flags = stream.integer();
      if (typeOf(flags) !== TYPE.string) throw damaged("it has something else where a string belongs");
      const size = stream.integer();
      if (size !== NO_SIZE) stream.skipString(size);
      if (flags & HAS_ATTRIBUTES) throw oldStrings();
    }
    if (isLong) this.#endsOfStrings.set(start, stream.at);
  }

  /** Items are passed over more than once, but are entered in the table only the first time. */
  #enter(name: number): void {
    if (this.stream.at <= this.#lastReferable) return;
    this.#lastReferable = this.stream.at;
    if (this.#referable.push(name) > MOST_REFERABLE)
      throw tooLarge("The file has", count(MOST_REFERABLE, "symbol or environment", "symbols and environments"));
  }

  #skipAtoms(atom: Atom, perElement = 1): void {
    this.stream.skip(atom, perElement * this.length());
  }

  /** Moves past an item's own fields, and returns how many more items belong to it. */
  #skipStart(depth: number): number {
    const { stream } = this;
    const flags = stream.integer();
    const attributes = flags & HAS_ATTRIBUTES ? 1 : 0;
    switch (typeOf(flags)) {
      case TYPE.null:
      case TYPE.globalEnvironment:
      case TYPE.emptyEnvironment:
      case TYPE.baseEnvironment:
      case TYPE.baseNamespace:
      case TYPE.missingArgument:
      case TYPE.unbound:
        return 0;
      case TYPE.reference:
        this.referredName(flags);
        return 0;
      case TYPE.symbol:
        this.#enter(stream.at);
        this.skipStrings(1);
        return 0;
      case TYPE.persistent:
      case TYPE.package:
      case TYPE.namespace:
        this.#enter(NO_NAME);
        stream.integer(); // always 0
        this.skipStrings(this.length());
        return 0;
      case TYPE.environment:
        this.#enter(NO_NAME);
        stream.integer(); // whether it is locked
        return 4; // its enclosure, frame, hash table and attributes
      case TYPE.pair:
      case TYPE.call:
      case TYPE.closure:
      case TYPE.promise:
      case TYPE.dots:
        return attributes + (flags & HAS_TAG ? 1 : 0) + 2; // its head and its tail
      case TYPE.altrep:
        return 3; // its class, state and attributes
      case TYPE.externalPointer:
        this.#enter(NO_NAME);
        return 2 + attributes; // what it protects, and its tag
      case TYPE.weakReference:
        this.#enter(NO_NAME);
        return attributes;
      case TYPE.special:
      case TYPE.builtin:
      case TYPE.string: {
        const size = stream.integer();
        if (size !== NO_SIZE) stream.skipString(size);
        return attributes;
      }
      case TYPE.logical:
      case TYPE.integer:
        this.#skipAtoms("integer");
        return attributes;
      case TYPE.double:
        this.#skipAtoms("double");
        return attributes;
      case TYPE.complex:
        this.#skipAtoms("double", 2);
        return attributes;
      case TYPE.raw:
        this.#skipAtoms("byte");
        return attributes;
      case TYPE.character:
        this.skipStrings(this.length());
        return attributes;
      case TYPE.list:
      case TYPE.expression:
        return this.length() + attributes;
      case TYPE.bytecode:
        stream.integer(); // how many cells its constants share
        this.#skipBytecode(depth + 1);
        return attributes;
      case TYPE.s4:
        return attributes;
      default:
        throw damaged(`it has an object of the unknown type ${typeOf(flags)}`);
    }
  }

  /** Compiled code is its instructions and then its constants. Each constant, and each part of a call, has its type first. */
  #skipBytecode(depth: number): void {
    if (depth > DEEPEST_BYTECODE)
      throw new DataError(
        `The R file has compiled code nested over ${DEEPEST_BYTECODE} deep, which is the limit. Save the data frame alone with saveRDS.`,
      );
    const { stream } = this;
    this.skip(1, depth);
    for (let pending = this.length(); pending > 0; pending--) {
      let type = stream.integer();
      if (type === TYPE.sharedCell) {
        stream.integer(); // its number
        type = stream.integer();
      }
      const hasAttributes = type === TYPE.callWithAttributes || type === TYPE.pairWithAttributes;
      if (hasAttributes || type === TYPE.call || type === TYPE.pair) {
        this.skip(hasAttributes ? 2 : 1, depth); // its attributes and its tag
        pending += 2; // its head and its tail
      } else if (type === TYPE.sharedCellUse) stream.integer();
      else if (type === TYPE.bytecode) this.#skipBytecode(depth + 1);
      else this.skip(1, depth);
    }
  }
}

function oldStrings(): DataError {
  return new DataError(
    "The R file has strings with attributes, which are not read. Load it in R, and save it again with saveRDS.",
  );
}
