import { csv, latex, markdown, plainText, type Row, type Section } from "./markup.ts";

/** The version of the JSON that results are saved as. It changes only if an older file would need a migration. */
export const FORMAT_VERSION = 1;

/** What every command's result is. A procedure of your own can extend it, and so gain each format and the report. */
export abstract class Result {
  abstract readonly warnings: readonly string[];

  /** What a reader is shown, with figures rounded. */
  abstract sections(): Section[];
  /** The main table, with every digit. */
  abstract records(): Row[];
  /** What `--json` prints. */
  abstract toJSON(): { readonly formatVersion: number };

  /** What the command line prints. */
  toString(): string {
    return plainText(this.sections());
  }

  toCsv(): string {
    return csv(this.records());
  }

  toMarkdown(): string {
    return markdown(this.sections());
  }

  toLatex(): string {
    return latex(this.sections());
  }

  get #cautions(): Section[] {
    return this.warnings.length > 0 ? [{ lines: this.warnings.map((warning) => `Warning: ${warning}`) }] : [];
  }

  /** @internal For `console.log` in Node.js, Deno and Bun. */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    return [String(this), plainText(this.#cautions)].filter(Boolean).join("\n\n");
  }

  /** @internal For the IJavascript kernel of Jupyter. */
  _toMime(): Record<string, string> {
    return {
      "text/plain": [String(this), plainText(this.#cautions)].filter(Boolean).join("\n\n"),
      "text/markdown": markdown([...this.sections(), ...this.#cautions]),
    };
  }

  /** @internal For the Deno kernel of Jupyter. */
  [Symbol.for("Jupyter.display")](): Record<string, string> {
    return this._toMime();
  }
}
