/** A place in a model file. Lines and columns count from 1. */
export interface Location {
  readonly file?: string;
  readonly line: number;
  readonly column: number;
  /** The text of that line. */
  readonly text: string;
}

const LONGEST_QUOTED = 200;

/** The base of every error that mestimate throws on purpose. Its message names the cause and the way out. */
export class MestimateError extends Error {
  override readonly name: string = "MestimateError";
  /** Where in the model file the cause lies, if the model came from text. */
  location?: Location;
  /** The warnings that were gathered before the refusal. They may hold its true cause, such as rows that were dropped. */
  warnings: readonly string[] = [];
  /** @internal Position of the cause within a formula, for the caret. */
  offset?: number;
  /** The end of the message that quotes the model, with a caret under the cause. */
  #excerpt = "";

  /** @internal Adds a sentence to the message, ahead of any lines that it quotes. */
  addAdvice(advice: string): void {
    const statement = this.message.slice(0, this.message.length - this.#excerpt.length);
    this.message = `${statement} ${advice}${this.#excerpt}`;
  }

  /** @internal Quotes a line under the message, with a caret at this position. */
  addExcerpt(line: string, position: number): void {
    const excerpt = `\n  ${line.replace(/\s/g, " ")}\n  ${" ".repeat(position)}^`;
    this.message += excerpt;
    this.#excerpt += excerpt;
  }

  /** @internal Quotes the formula that `offset` is a position in, unless it is too long to read. */
  quoteFormula(formula: string): void {
    if (formula.length < LONGEST_QUOTED) this.addExcerpt(formula, this.offset ?? 0);
    this.offset = undefined;
  }
}

/** The model is not well formed: bad syntax, shapes that do not match, too few equations. */
export class ModelError extends MestimateError {
  override readonly name: string = "ModelError";
}

/** The data do not suit the model: an unknown column, text among numbers, no usable rows. */
export class DataError extends MestimateError {
  override readonly name: string = "DataError";
}

/** An option is unknown, out of range, or does not apply. */
export class OptionError extends MestimateError {
  override readonly name: string = "OptionError";
}

/** Why there is no estimate. */
export type SolveFailure = "not-finite" | "not-identified" | "diverges" | "no-root" | "not-an-optimum" | "jump";

/** No valid estimate exists, or none was found. */
export class SolveError extends MestimateError {
  override readonly name: string = "SolveError";
  readonly reason: SolveFailure;
  /** The parameters concerned, named as estimates are. */
  readonly parameters: readonly string[];

  constructor(reason: SolveFailure, message: string, parameters: readonly string[] = []) {
    super(message);
    this.reason = reason;
    this.parameters = parameters;
  }
}

/** Adds a place to an error that has none: the file and line before the message, the line and a caret after it. */
export function locate<E extends MestimateError>(error: E, location: Location | undefined): E {
  if (error.location || !location) return error;
  const { file, line, column, text } = location;
  const start = Math.max(0, column - 80);
  const place = file === undefined ? `line ${line}` : `${file}:${line}:${column}`;
  error.location = location;
  error.message = `${place}: ${error.message}`;
  error.addExcerpt(text.slice(start, start + 160), column - 1 - start);
  return error;
}

/** Adds warnings to a refusal, ahead of those that it has, and returns it. Any other error is returned as it is. */
export function carrying(error: unknown, warnings: Iterable<string>): unknown {
  if (error instanceof MestimateError)
    error.warnings = [...new Set([...warnings, ...error.warnings])].filter((own) => !error.message.includes(own));
  return error;
}

/** Does the work. If that ends in a refusal, the refusal carries the warnings that `gathered` gives at that time. */
export function withWarnings<T>(gathered: () => Iterable<string>, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw error instanceof MestimateError ? carrying(error, gathered()) : error;
  }
}

/** Thrown by a verification's `assert` when a claim does not hold. Its message is the report. */
export class ClaimError extends MestimateError {
  override readonly name: string = "ClaimError";
}
