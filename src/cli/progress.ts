const PATIENCE = 2000;
const INTERVAL = 100;

/** A line on a terminal that says how far work has come, once it has taken two seconds. */
export class Progress {
  readonly #stream: Pick<NodeJS.WriteStream, "isTTY" | "write">;
  readonly #now: () => number;
  #next: number;
  #shown = false;

  constructor(
    stream: Pick<NodeJS.WriteStream, "isTTY" | "write"> = process.stderr,
    now = (): number => performance.now(),
  ) {
    this.#stream = stream;
    this.#now = now;
    this.#next = now() + PATIENCE;
  }

  readonly update = (task: string, share: number): void => {
    if (!this.#stream.isTTY || this.#now() < this.#next) return;
    this.#next = this.#now() + INTERVAL;
    this.#shown = true;
    this.#stream.write(`\r${task}: ${Math.floor(100 * share)}%\x1b[K`);
  };

  clear(): void {
    if (this.#shown) this.#stream.write("\r\x1b[K");
  }
}
