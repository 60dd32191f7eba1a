// R's objects, each read from its place in the file only when it is asked for. Nothing is ever evaluated.
import { once } from "../../../base/arrays.ts";
import { count } from "../../../base/words.ts";
import { type Decode, decoderOf } from "../encoding.ts";
import { tooLarge } from "../format.ts";
import { expandAltrep } from "./altrep.ts";
import { HAS_ATTRIBUTES, HAS_TAG, Items, NO_SIZE, TYPE, typeOf } from "./items.ts";
import { damaged, type Stream } from "./stream.ts";
import type { Contents, RObject } from "./values.ts";

/** An entry of a pairlist: its name, and the place of its value. */
export type Entry = readonly [name: string, at: number];

/** Bits of an item's flags. A string with none of the three marks is ASCII, or in the writer's own encoding. */
const MARK = { bytes: 1 << 13, latin1: 1 << 14, utf8: 1 << 15 };
const IS_S4 = 1 << 16;
/** The most columns in a data frame, objects in a workspace, or attributes of an object. */
const MOST_ELEMENTS = 1_000_000;
/** R wraps a vector once or twice to note that it is sorted or to give it attributes. */
const DEEPEST_ALTREP = 50;

/** What the objects that cannot be columns are called in messages. */
const DESCRIPTIONS: Readonly<Record<number, string>> = {
  [TYPE.null]: "NULL",
  [TYPE.closure]: "a function",
  [TYPE.environment]: "an environment",
  [TYPE.call]: "a call or a formula",
  [TYPE.complex]: "a complex vector",
  [TYPE.raw]: "a raw vector",
  [TYPE.s4]: "an S4 object",
};

function checkElements(elements: number): void {
  if (elements > MOST_ELEMENTS) throw tooLarge("A list in the file has", count(MOST_ELEMENTS, "element"));
}

export class Objects {
  /** The place of the file's one top item, and the place after it. */
  readonly start: number;
  readonly end: number;
  readonly #stream: Stream;
  readonly #items: Items;
  readonly #decodeNative: Decode;
  readonly #decodeUtf8 = decoderOf("utf-8");
  /** R reads Latin-1 as its superset Windows-1252. */
  readonly #decodeLatin1 = decoderOf("windows-1252");

  /** It first passes over the whole file, so that a cut is found at once, and every length is known to fit. */
  constructor(stream: Stream, decodeNative: Decode) {
    this.#stream = stream;
    this.#items = new Items(stream);
    this.#decodeNative = decodeNative;
    this.start = stream.at;
    this.#items.skip();
    this.end = stream.at;
  }

  #seek(at: number): Stream {
    this.#stream.at = at;
    return this.#stream;
  }

  /** Moves past an item, and returns its place. */
  #place(): number {
    const { at } = this.#stream;
    this.#items.skip();
    return at;
  }

  #stringAt(at: number): string | null {
    const stream = this.#seek(at);
    const flags = stream.integer();
    const size = stream.integer();
    if (size === NO_SIZE) return null;
    if (flags & (MARK.utf8 | MARK.bytes)) return stream.string(size, this.#decodeUtf8);
    return stream.string(size, flags & MARK.latin1 ? this.#decodeLatin1 : this.#decodeNative);
  }

  /** The name of the symbol at a place, or "" if something else is there. */
  #symbolAt(at: number): string {
    const flags = this.#seek(at).integer();
    if (typeOf(flags) === TYPE.symbol) return this.#stringAt(this.#stream.at) ?? "";
    const name = typeOf(flags) === TYPE.reference ? this.#items.referredName(flags) : undefined;
    return name === undefined ? "" : (this.#stringAt(name) ?? "");
  }

  /** The entries of the pairlist at a place. Anything else has none. */
  entriesAt(at: number): Entry[] {
    const stream = this.#seek(at);
    const places: [tag: number | undefined, value: number][] = [];
    for (let flags = stream.integer(); typeOf(flags) === TYPE.pair; flags = stream.integer()) {
      if (flags & HAS_ATTRIBUTES) this.#items.skip();
      const tag = flags & HAS_TAG ? this.#place() : undefined;
      checkElements(places.push([tag, this.#place()]));
    }
    return places.map(([tag, value]) => [tag === undefined ? "" : this.#symbolAt(tag), value]);
  }

  /** The places of a vector's elements, which `skip` moves past one at a time. */
  #placesFrom(start: number, length: number, skip: () => void): Uint32Array {
    const stream = this.#seek(start);
    const places = new Uint32Array(length);
    for (let k = 0; k < length; k++) {
      places[k] = stream.at;
      skip();
    }
    return places;
  }

  /** The contents of the item whose flags were just read. The stream is left at a vector's attributes. */
  #contents(type: number): Contents {
    const items = this.#items;
    const isNumeric = type === TYPE.logical || type === TYPE.integer || type === TYPE.double;
    if (!isNumeric && type !== TYPE.character && type !== TYPE.list)
      return { kind: "other", description: DESCRIPTIONS[type] ?? "an object that is not a vector" };
    const length = items.length();
    const start = this.#stream.at;
    if (type === TYPE.character) {
      items.skipStrings(length);
      const places = once(() => this.#placesFrom(start, length, () => items.skipStrings(1)));
      return { kind: "texts", length, text: (k) => this.#stringAt(places()[k]) };
    }
    if (type === TYPE.list) {
      items.skip(length);
      const places = once(() => {
        checkElements(length);
        return this.#placesFrom(start, length, () => items.skip());
      });
      return { kind: "list", length, element: (k) => this.objectAt(places()[k]) };
    }
    const atom = type === TYPE.double ? "double" : "integer";
    this.#stream.skip(atom, length);
    const numbers = (first = 0, size = length): Float64Array => {
      const stream = this.#seek(start);
      stream.skip(atom, first);
      return atom === "double" ? stream.doubles(size) : stream.integers(size);
    };
    return { kind: "numbers", length, isDouble: atom === "double", isExact: this.#stream.isExact, numbers };
  }

  #withAttributes(contents: Contents, flags: number, attributesAt: number | undefined): RObject {
    const places = once(() => new Map(attributesAt === undefined ? [] : this.entriesAt(attributesAt)));
    const attribute = (name: string): RObject | undefined => {
      const at = places().get(name);
      return at === undefined ? undefined : this.objectAt(at);
    };
    return { ...contents, isS4: (flags & IS_S4) !== 0, attribute };
  }

  /** The state of an ALTREP vector is one object, or the two of a pair. */
  #stateAt(at: number, depth: number): RObject[] {
    const flags = this.#seek(at).integer();
    if (typeOf(flags) !== TYPE.pair || flags & (HAS_ATTRIBUTES | HAS_TAG)) return [this.objectAt(at, depth)];
    const head = this.#place();
    const tail = this.#stream.at;
    return [this.objectAt(head, depth), this.objectAt(tail, depth)];
  }

  #altrep(flags: number, depth: number): RObject {
    if (depth > DEEPEST_ALTREP) throw damaged(`a vector is wrapped over ${DEEPEST_ALTREP} times`);
    const classAt = this.#place();
    const stateAt = this.#place();
    const attributesAt = this.#stream.at;
    const [className = "", packageName = ""] = this.entriesAt(classAt).map(([, at]) => this.#symbolAt(at));
    const contents = expandAltrep(packageName, className, this.#stateAt(stateAt, depth + 1));
    return this.#withAttributes(contents, flags, attributesAt);
  }

  objectAt(at: number, depth = 0): RObject {
    const flags = this.#seek(at).integer();
    if (typeOf(flags) === TYPE.altrep) return this.#altrep(flags, depth);
    const contents = this.#contents(typeOf(flags));
    const hasAttributes = contents.kind !== "other" && (flags & HAS_ATTRIBUTES) !== 0;
    return this.#withAttributes(contents, flags, hasAttributes ? this.#stream.at : undefined);
  }
}
