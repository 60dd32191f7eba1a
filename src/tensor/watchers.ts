// A fitted value may hold only for some values of the data. Whoever made it can watch for the two ways of asking for others:
// `given`, and a derivative in a column.
import { ancestryOf, type Made } from "./partial.ts";

/** Is shown the change that is asked for: a function that applies it, or undefined for a derivative. */
type Watcher<T> = (columns: readonly string[], change: ((value: T) => T) | undefined) => void;

const watchers = new WeakMap<Made, Watcher<never>[]>();

export function watch<T extends Made>(value: T, watcher: Watcher<T>): void {
  watchers.set(value, [...(watchers.get(value) ?? []), watcher as unknown as Watcher<never>]);
}

/** Tells the watchers of everything that went into the value. */
export function tellWatchers<T extends Made>(value: T, columns: readonly string[], change?: (value: T) => T): void {
  for (const made of ancestryOf(value))
    for (const watcher of watchers.get(made) ?? []) (watcher as unknown as Watcher<T>)(columns, change);
}
