// What each search for summary rows gives.

export interface Findings {
  /** The rows of the sheet that are to be left out. */
  readonly summaries: readonly number[];
  /** The rows that are to be kept, with a warning. */
  readonly doubts: readonly number[];
}
