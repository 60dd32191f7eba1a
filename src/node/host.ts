// Where a table's columns are kept, and who runs the passes over them.
import { availableParallelism } from "node:os";
import { OptionError } from "../base/errors.ts";
import { memoryStore, Slabs, type Store } from "../data/store.ts";
import { runners } from "../runtime/work.ts";
import { type Pool, sharedPool } from "./pool.ts";
import { allocateShared } from "./shared-job.ts";
import { Spool } from "./spool.ts";

export interface HostOptions {
  /** How many threads share each large pass. It changes no bit of any result. The default is one for each core, up to 8. */
  readonly threads?: number;
  /** Keeps the columns in a temporary file and not in memory. */
  readonly stream?: boolean;
  /** Hears what is being done, and what share of it is done. */
  readonly progress?: (task: string, share: number) => void;
}

const MOST_THREADS = 256;

export function threadCount(threads = Math.min(8, availableParallelism())): number {
  if (Number.isInteger(threads) && threads >= 1 && threads <= MOST_THREADS) return threads;
  throw new OptionError(`threads must be a whole number from 1 to ${MOST_THREADS}, but is ${threads}.`);
}

export class Host {
  readonly store: Store;
  readonly #helpers: number;
  #pool: Pool = sharedPool();

  constructor({ threads: wanted, stream, progress }: HostOptions) {
    const threads = threadCount(wanted);
    this.#helpers = threads - 1;
    this.store = stream ? new Spool() : threads > 1 ? { create: () => new Slabs(allocateShared) } : { ...memoryStore };
    let [passes, isBusy] = [1, false];
    runners.set(this.store, {
      share: (job, add) => {
        try {
          return this.#pool.share(job, add, this.#helpers);
        } finally {
          if (this.#pool.broken) this.#pool = sharedPool();
        }
      },
      progress:
        progress && ((share) => isBusy || progress(`Pass ${share < 1 ? passes : passes++} over the rows`, share)),
      task: (name, share) => {
        isBusy = share < 1;
        progress?.(name, share);
      },
    });
  }

  /** Starts the workers now, so that they are ready when the data are. */
  warmUp(): void {
    this.#pool.grow(this.#helpers);
  }

  /** Throws if a worker has died. One that was killed can be heard of only between turns of the event loop. */
  async settle(): Promise<void> {
    await new Promise(setImmediate);
    this.#pool.check();
  }
}
