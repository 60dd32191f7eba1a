export type ByName<T> = Readonly<Record<string, T>>;

/** An object with an entry for each name, made from that name's position. */
export function byName<T>(names: readonly string[], value: (position: number) => T): ByName<T> {
  return Object.fromEntries(names.map((name, position) => [name, value(position)]));
}
