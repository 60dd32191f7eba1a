/** The distinct finite values of a variable in rising order, and how often each occurs. */
export interface Sample {
  readonly values: Float64Array;
  readonly counts: Float64Array;
}

export function sampleOf(all: Float64Array, frequencies: Float64Array | undefined): Sample {
  const tally = new Map<number, number>();
  for (const [row, value] of all.entries()) {
    const times = frequencies ? frequencies[row] : 1;
    if (Number.isFinite(value) && times > 0) tally.set(value, (tally.get(value) ?? 0) + times);
  }
  const values = Float64Array.from(tally.keys()).sort();
  return { values, counts: values.map((value) => tally.get(value) as number) };
}

/** The quantile that R gives by default: type 7 of Hyndman and Fan (1996). */
export function quantile({ values, counts }: Sample, probability: number): number {
  const valueAt = (rank: number): number => {
    let k = 0;
    for (let passed = counts[0]; passed <= rank && k < values.length - 1; passed += counts[k]) k++;
    return values[k];
  };
  const rank = (counts.reduce((a, b) => a + b, 0) - 1) * probability;
  const below = valueAt(Math.floor(rank));
  return below + (rank - Math.floor(rank)) * (valueAt(Math.ceil(rank)) - below);
}
