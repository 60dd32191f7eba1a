// npm run bench [-- --baseline "COMMAND"]
// The command is run with a CSV file's path added, and must print {"seconds", "estimate", "stdError"} for the same job.
import { execSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { fit } from "mestimate";
import { parseModel } from "mestimate/language";
import { readTable } from "mestimate/node";
import { doublyRobust, writeStudy } from "./data.js";

const { baseline } = parseArgs({ options: { baseline: { type: "string" } } }).values;
const folder = mkdtempSync(join(tmpdir(), "mestimate-bench-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

async function measure(rows) {
  const path = join(folder, "study.csv");
  writeStudy(path, rows, 7, 3);
  const [model, table] = [parseModel(doublyRobust(7)), await readTable(path)];
  const times = [1, 2, 3].map(() => {
    const start = performance.now();
    fit(model, table);
    return (performance.now() - start) / 1000;
  });
  const seconds = Math.min(...times);
  const env = { ...process.env, OPENBLAS_NUM_THREADS: "1" };
  const other = baseline && JSON.parse(execSync(`${baseline} "${path}"`, { env }));
  console.log(
    `${rows} x 7 x 3: ${seconds.toFixed(3)} s${other ? `, ${(seconds / other.seconds).toFixed(2)} times the baseline` : ""}`,
  );
  return seconds;
}

const small = await measure(100_000);
console.log(`10 times the rows take ${((await measure(1_000_000)) / small).toFixed(1)} times as long`);
