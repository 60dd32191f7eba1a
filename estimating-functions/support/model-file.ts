// A procedure's estimator as a model file. Each piece is declared on the builder as it is written, so the text that is
// printed is the one that was fitted.
import type { FitResult, ModelBuilder, Tensor } from "../../src/index.ts";
import { type Block, ModelText } from "../../src/language/index.ts";
import { laidOut } from "./layout.ts";
import { name, quoted, unescaped } from "./syntax.ts";

/** A place where the text names columns of the data. It needs `guarded` if the file uses one of their names itself. */
interface Mention {
  readonly names: readonly string[];
  readonly plain: string;
  readonly guarded: string;
}

/** Stands for a mention until the text is run or printed. No name or level has this character, since it is escaped. */
const MARK = "\0";
/** Passes over texts and the names of functions, and captures the other names. */
const NAMES = /"[^"]*"|'[^']*'|[\p{L}_.][\p{L}\p{M}\p{N}_.]*\(|(`[^`]*`|[\p{L}_.][\p{L}\p{M}\p{N}_.]*)/gu;

/** The names in some code, as `name` writes them. */
export function namesIn(code: string): string[] {
  const found = [...code.normalize().matchAll(NAMES)].flatMap(([, own]) => own ?? []);
  return found.map((own) => (/^`[\p{L}\p{M}\p{N}_]+`$/u.test(own) ? name(own.slice(1, -1)) : own));
}

/** Captures the start of a statement that names an equation or an objective, and then that name. */
const NAMED_EQUATION = /^(\s*(?:pilot )?(?:equation|maximize|minimize) )(`[^`]*`|[^\s`"(]+)(?= = )/gmu;

function onOneLine(code: string): string {
  return code.replace(/("[^"]*"|'[^']*'|`[^`]*`)|\s+/g, (_, enclosed) => enclosed ?? " ");
}

function linesOf(text: string): string[] {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter((line) => line !== "");
}

/** A file, and the fit of what it has declared. */
export interface FittedFile {
  readonly file: ModelFile;
  readonly result: FitResult;
}

export class ModelFile {
  readonly m: ModelBuilder;
  /** The first sentence of the file. */
  title = "";
  /** Why the file cannot be printed, if it calls a function of the user's. */
  refusal: string | undefined;
  readonly #text: ModelText;
  readonly #printed: string[] = [];
  readonly #mentions: Mention[] = [];
  #claims: () => string = () => "";

  constructor(m: ModelBuilder, blocks?: Readonly<Record<string, Block>>) {
    this.m = m;
    this.#text = new ModelText(m, { blocks });
  }

  #mention(mention: Mention): string {
    return `${MARK}${this.#mentions.push(mention) - 1}${MARK}`;
  }

  #resolved(text: string, isGuarded: (mention: Mention) => boolean): string {
    const resolve = (mention: Mention): string => (isGuarded(mention) ? mention.guarded : mention.plain);
    // Every other piece is the number of a mention.
    const pieces = text.split(MARK).map((piece, k) => (k % 2 === 0 ? piece : resolve(this.#mentions[Number(piece)])));
    // Without quotes, an equation that is named like a column is taken for "column = expression", and refused.
    return pieces.join("").replace(NAMED_EQUATION, (whole, start: string, code: string) => {
      const own = unescaped(code.replaceAll("`", ""));
      return this.m.hasColumn(own) ? start + quoted(own) : whole;
    });
  }

  /** The code for a column of the data. `guarded` is the code for it if the file has a value of the same name. */
  column(column: string, guarded = `data(${name(column)})`): string {
    return this.#mention({ names: [name(column)], plain: name(column), guarded });
  }

  /** The code for a design. A formula that is at fault is refused here, in the user's own terms. */
  design(formula: string): string {
    this.m.design(formula);
    const spaced = onOneLine(formula);
    return this.#mention({ names: namesIn(formula), plain: `design(${spaced})`, guarded: `data(design(${spaced}))` });
  }

  /** The code for an expression of the data's columns, as the user wrote it. */
  expression(code: string): string {
    return this.#mention({ names: namesIn(code), plain: onOneLine(code), guarded: `data(${onOneLine(code)})` });
  }

  /** Writes statements and their comments, and declares them. Indents and empty lines do not count. */
  add(text: string): void {
    this.addUnprinted(text);
    this.addUndeclared(text);
  }

  /** Declares values that the procedure shows, but that are no part of its estimator. */
  addUnprinted(text: string): void {
    this.#text.add(this.#resolved(text, () => true));
  }

  /** Writes a step that the procedure has taken already. */
  addUndeclared(text: string): void {
    this.#printed.push(text);
  }

  /** Writes a step that the procedure took before all others. Its code must be `portable`. */
  beginWith(text: string): void {
    this.#printed.unshift(text);
  }

  /** Some code of this file, as any other file can have it. */
  portable(code: string): string {
    return this.#resolved(code, () => true);
  }

  value(own: string): Tensor {
    return this.#text.value(own);
  }

  /** Sets the claims that end the file. They are written only if it is printed. */
  endWith(claims: () => string): void {
    this.#claims = claims;
  }

  /** The file's lines after its header. */
  body(): string[] {
    const claims = this.#claims();
    const lines = [...this.#printed, claims].flatMap(linesOf);
    const statements = lines.filter((line) => !line.startsWith("#") || line.startsWith("# claim "));
    const ownNames = new Set(statements.flatMap(namesIn));
    return laidOut(lines.map((line) => this.#resolved(line, ({ names }) => names.some((own) => ownNames.has(own)))));
  }
}
