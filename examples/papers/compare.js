// Prints our figures beside a paper's, and whether they agree within Monte Carlo error.
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { isMainThread } from "node:worker_threads";
import { simulateAsync } from "mestimate/node";

/** Rows of cells as text, with the first column set left and the others right. */
export function formatTable(rows) {
  const widths = rows[0].map((_, k) => Math.max(...rows.map((row) => row[k].length)));
  return rows.map((row) => row.map((text, k) => text[k ? "padStart" : "padEnd"](widths[k])).join("  ")).join("\n");
}

/** Lines of "label: figures" as pairs. Figures stay text, since their last digit says how they were rounded. */
export function printed(text) {
  return text
    .trim()
    .split("\n")
    .map((line) => line.split(": "))
    .map(([label, figures]) => [label, figures.trim().split(/ +/)]);
}

/**
 * Two figures agree within three standard errors of their difference, plus the printed one's rounding. `ratio` is our
 * number of replications over the paper's, which scales our Monte Carlo variance to theirs.
 */
export function cell(kind, label, text, { value, mcError }, ratio) {
  const decimals = text.split(".")[1]?.length ?? 0;
  const agrees =
    value !== null && Math.abs(value - Number(text)) <= 3 * mcError * Math.sqrt(1 + ratio) + 0.5 * 10 ** -decimals;
  return {
    kind,
    label,
    text,
    ours: value === null ? "-" : `${value.toFixed(decimals)} (${mcError.toFixed(decimals + 1)})`,
    agrees,
  };
}

/** A share that is 0 or 1 in our run still has the error that the printed share implies. */
export function coverageOf({ coverage, successes }, text) {
  return {
    ...coverage,
    mcError: Math.max(coverage.mcError, Math.sqrt((Number(text) * (1 - Number(text))) / successes)),
  };
}

/**
 * Runs `script(run, replications, given)` if the script is the one that Node was started on. `run(settings, replications)`
 * simulates the study that the script exports. `given` has the values of its own `flags`.
 */
export async function runIfMain(url, script, replications, flags = []) {
  if (!isMainThread || pathToFileURL(process.argv[1] ?? "").href !== url) return;
  const options = { replications: { type: "string", default: String(replications) } };
  for (const name of flags) options[name] = { type: "string" };
  const { values } = parseArgs({ options });
  const progress = (_, share) => process.stderr.isTTY && process.stderr.write(`\r${Math.floor(100 * share)}%\x1b[K\r`);
  const run = async (settings, count) => {
    const result = await simulateAsync(url, { settings, replications: count, progress });
    for (const warning of result.warnings.filter((text) => text.includes(" failed in ")))
      console.error(`${JSON.stringify(settings)}: ${warning}`);
    return result;
  };
  await script(run, Number(values.replications), values);
}

function printCells(cells) {
  const rows = cells.map(({ kind, label, text, ours, agrees }) => [
    `${label}, ${kind}`,
    text,
    ours,
    agrees ? "agrees" : "DIFFERS",
  ]);
  console.log(formatTable([["", "printed", "ours (Monte Carlo error)", ""], ...rows]), "\n");
  for (const kind of new Set(cells.map((one) => one.kind))) {
    const own = cells.filter((one) => one.kind === kind);
    console.log(`${kind}: ${own.filter((one) => one.agrees).length} of ${own.length} agree`);
  }
}

/** As `runIfMain`, for a `rerun` that returns cells. */
export function main(url, rerun, replications, flags) {
  return runIfMain(url, async (...given) => printCells(await rerun(...given)), replications, flags);
}
