// Where a table's columns are kept, and who runs the passes over them.
import { availableParallelism } from "node:os";
import { OptionError } from "../base/errors.ts";
import { optionName } from "../base/options.ts";
import { memoryStore, Slabs, type Store } from "../data/store.ts";
import { runners } from "../runtime/work.ts";
import { type Pool, sharedPool } from "./pool.ts";
import { allocateShared } from "./shared-job.ts";
import { Spool } from "./spool.ts";

export interface HostOptions {
  /**
   * How many threads share each large pass. It changes no bit of any result. The default is one for each core, up to 8.
   */
  readonly threads?: number;
  /** Keeps the columns in a temporary file and not in memory. */
  readonly stream?: boolean;
  /** Hears what is being done, and what share of it is done. */
  readonly progress?: (task: string, share: number) => void;
}

/** The default is one thread for each core, up to this many. */
const MOST_DEFAULT_THREADS = 8;
/** More than this is taken for a slip. */
const MOST_THREADS = 256;

/** The number of threads to use, given the user's choice if there is one. */
export function threadCount(threads = Math.min(MOST_DEFAULT_THREADS, availableParallelism())): number {
  if (Number.isInteger(threads) && threads >= 1 && threads <= MOST_THREADS) return threads;
  throw new OptionError(
    `${optionName("threads")} must be a whole number from 1 to ${MOST_THREADS}, but is ${threads}.`,
  );
}

/** A new store. It is always an object of its own, since a table's runner is looked up by its store. */
function storeFor(threads: number, stream: boolean | undefined): Store {
  if (stream) return new Spool();
  return threads > 1 ? { create: () => new Slabs(allocateShared) } : { ...memoryStore };
}

/**
 * Makes a store, and sees to it that passes over the tables in it are shared among threads and report their progress.
 */
export class Host {
  readonly store: Store;
  /** The threads besides this one. */
  readonly #workerCount: number;
  #pool: Pool = sharedPool();

  constructor({ threads: wanted, stream, progress }: HostOptions) {
    const threads = threadCount(wanted);
    this.#workerCount = threads - 1;
    this.store = storeFor(threads, stream);
    let pass = 1;
    // While a task of many passes reports its own progress, the passes do not.
    let isInTask = false;
    const reportPass = (share: number): void => {
      if (isInTask) return;
      const name = `Pass ${pass} over the rows`;
      if (share >= 1) pass++;
      progress?.(name, share);
    };
    runners.set(this.store, {
      share: (job, add) => {
        try {
          return this.#pool.share(job, add, this.#workerCount);
        } finally {
          if (this.#pool.broken) this.#pool = sharedPool();
        }
      },
      progress: progress && reportPass,
      task: (name, share) => {
        isInTask = share < 1;
        progress?.(name, share);
      },
    });
  }

  /** Starts the workers now, so that they are ready when the data are. */
  warmUp(): void {
    this.#pool.grow(this.#workerCount);
  }

  /** Throws if a worker has died. One that was killed can be heard of only between turns of the event loop. */
  async settle(): Promise<void> {
    await new Promise(setImmediate);
    this.#pool.check();
  }
}
