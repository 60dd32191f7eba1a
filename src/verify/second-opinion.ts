/** How another library's derivative of the equations compares with the bread. */
export interface SecondOpinion {
  readonly library: "tfjs";
  /** Whether the library's rounding explains every difference. */
  readonly agrees: boolean;
  /** The largest difference, relative to the size of the terms that make up its entry. */
  readonly difference: number;
  /** The cell of the bread with that difference. `theirs` is null if it is not finite. */
  readonly worst: {
    readonly equation: string;
    readonly parameter: string;
    readonly ours: number;
    readonly theirs: number | null;
  };
}
