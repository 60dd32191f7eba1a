/** What the steps before the last fit have to say. The last fit adds it to its result. */
export interface Remarks {
  readonly warnings: string[];
  readonly notes: string[];
  readonly statistics: Record<string, number>;
}
