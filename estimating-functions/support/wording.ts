/** A number to so many significant digits, with no zeros after them, for a message. */
export function rounded(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

/** The first few of some clauses, and how many more there are. */
export function firstFew(clauses: readonly string[], most: number): string {
  const shown = clauses.slice(0, most).join("; ");
  return clauses.length > most ? `${shown}; and ${clauses.length - most} more` : shown;
}
