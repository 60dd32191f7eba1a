/** Milliseconds before the line first appears, so that quick work shows none. */
const DELAY = 2000;
/** The least milliseconds between updates, so that writing them costs nothing. */
const INTERVAL = 100;
/** The terminal's code to erase from the cursor to the end of the line. */
const ERASE_LINE = "\x1b[K";

/** A line on a terminal that says how far work has come, once it has taken two seconds. */
export class Progress {
  readonly #stream: Pick<NodeJS.WriteStream, "isTTY" | "write">;
  readonly #now: () => number;
  #nextUpdateAt: number;
  #isShown = false;

  /** The stream and the clock can be replaced, for tests. */
  constructor(
    stream: Pick<NodeJS.WriteStream, "isTTY" | "write"> = process.stderr,
    now = (): number => performance.now(),
  ) {
    this.#stream = stream;
    this.#now = now;
    this.#nextUpdateAt = now() + DELAY;
  }

  /** An arrow function, so that it can be passed on as the option `progress`. */
  readonly update = (task: string, share: number): void => {
    if (!this.#stream.isTTY || this.#now() < this.#nextUpdateAt) return;
    this.#nextUpdateAt = this.#now() + INTERVAL;
    this.#isShown = true;
    this.#stream.write(`\r${task}: ${Math.floor(100 * share)}%${ERASE_LINE}`);
  };

  clear(): void {
    if (this.#isShown) this.#stream.write(`\r${ERASE_LINE}`);
  }
}
