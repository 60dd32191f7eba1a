import type { Section } from "../../../src/index.ts";
import { ESTIMATORS } from "./declaration.ts";
import type { Contamination, ContaminationEstimate, Parts, SampleSummary } from "./result.ts";

type Show = (value: number | null | undefined) => string;

/** One number of decimals for all, at which a typical standard error has three digits. */
function formatterFor(estimates: readonly ContaminationEstimate[]): Show {
  const errors = estimates.flatMap(({ stdError }) => stdError || []).sort((a, b) => a - b);
  const decimals = 2 - Math.floor(Math.log10(errors[errors.length >> 1] ?? 1));
  return (value) => {
    if (value === undefined) return "";
    if (value === null) return "-";
    const text = decimals > 8 || decimals < -8 ? value.toExponential(3) : value.toFixed(Math.max(0, decimals));
    return Number(text) === 0 ? text.replace("-", "") : text;
  };
}

function describeStrata({ by, strata }: SampleSummary, arms: readonly string[], show: Show): string[][] {
  const pairs = arms.flatMap((k) => [k, ...arms.filter((j) => j !== k)].map((j) => [k, j]));
  return [
    ["", "", ...arms.map(() => "effect of"), ...pairs.map(([k]) => `in PL[${k}]:`)],
    [String(by), "share", ...arms, ...pairs.map(([k, j]) => (k === j ? "own" : `on ${j}`))],
    ...strata.map(({ stratum, share, effects, weights }) => [
      stratum,
      share.toFixed(3),
      ...arms.map((arm) => show(effects[arm])),
      ...pairs.map(([k, j]) => weights[k][j]?.toFixed(3) ?? "-"),
    ]),
  ];
}

function describeSample(
  result: Contamination,
  { levels, showsStrata }: Parts,
  { prefix, tests, summary }: Parts["samples"][number],
): Section[] {
  const [reference, ...arms] = levels;
  const get = (kind: string, arm: string): ContaminationEstimate => result.get(`${prefix}${kind}[${arm}]`);
  const show = formatterFor(arms.map((arm) => get("PL", arm)));
  const table = (
    heads: readonly string[],
    cell: (head: string, arm: string) => ContaminationEstimate | undefined,
  ): string[][] => [
    ["", ...heads],
    ...arms.flatMap((arm) => {
      const cells = heads.map((head) => cell(head, arm));
      const line = (title: string, field: "estimate" | "stdError" | "oracleStdError"): string[] => [
        title,
        ...cells.map((found) => show(found?.[field])),
      ];
      const hasOracle = cells.some((found) => found?.oracleStdError !== undefined);
      return [
        line(arm, "estimate"),
        line("  s.e.", "stdError"),
        ...(hasOracle ? [line("  oracle s.e.", "oracleStdError")] : []),
      ];
    }),
  ];
  const lines = Object.entries(tests).map(([name, { statistic, df, pValue }]) => [
    name === "lm" ? "LM test" : "Wald test",
    ...(statistic === null || pValue === null
      ? ["-", "", ""]
      : [statistic.toFixed(1), `on ${df} df`, `p ${pValue < 1e-4 ? "<0.0001" : pValue.toFixed(4)}`]),
  ]);
  const spread = ["Largest s.d.", result.statistics[`${prefix}propensitySd`]?.toFixed(3) ?? "-", "", ""];
  const size = `${summary.rows.toLocaleString("en")} rows, ${summary.controls} control${summary.controls === 1 ? "" : "s"}`;
  const sources = (head: string, arm: string): ContaminationEstimate | undefined =>
    head === arm ? undefined : get("bias", `${arm} from ${head}`);
  return [
    {
      title: `${prefix ? "Overlap" : "Full"} sample (${size}): effects against ${reference}`,
      rows: table(ESTIMATORS, get),
    },
    {
      title: "Differences from PL; the first is the contamination bias",
      rows: table(
        ESTIMATORS.slice(1).map((kind) => `PL - ${kind}`),
        get,
      ),
    },
    ...(arms.length > 2
      ? [{ title: "The bias that comes from each other arm's effects", rows: table(arms, sources) }]
      : []),
    ...(showsStrata
      ? [{ title: "Weights on each arm's effect", rows: describeStrata(summary, arms, show), heads: 2 }]
      : []),
    { title: "Variation in the propensity scores", rows: [...lines, spread], heads: 0 },
  ];
}

export function contaminationSections(result: Contamination, parts: Parts): Section[] {
  const unidentified = result.estimates.some(({ estimate }) => estimate === null)
    ? ["A dash marks what is not identified."]
    : [];
  const lines = [result.fit.summary, ...unidentified, ...result.notes];
  return [...parts.samples.flatMap((sample) => describeSample(result, parts, sample)), { lines }];
}
