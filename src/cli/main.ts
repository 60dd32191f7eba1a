#!/usr/bin/env node
// The command `mestimate`. Each subcommand is added by a file of its own, and this one turns errors into exit statuses.
import { Command, CommanderError } from "commander";
import { version } from "../../package.json";
import { MestimateError, SolveError } from "../base/errors.ts";
import { nameOptionsAsFlags } from "../base/options.ts";
import { addBlocks } from "./blocks.ts";
import { addContamination } from "./contamination.ts";
import { printToStderr, printWarning } from "./deliver.ts";
import { addDescribe } from "./describe.ts";
import { addDoseResponse } from "./dose-response.ts";
import { addBalance, addEffects, addGps } from "./effects.ts";
import { addFit } from "./fit.ts";
import { addLoad } from "./load.ts";
import { addSimulate } from "./simulate.ts";
import { addShow, addVerify } from "./verify.ts";

// Exit statuses. Status 1, for a wrong claim, is set in verify.ts.
const BAD_INPUT = 2;
const NO_ESTIMATE = 3;
/** EX_SOFTWARE, the usual status for a program's own fault. */
const INTERNAL_FAULT = 70;

const EXAMPLES = `
Examples:
  $ mestimate fit model.mest study.csv --cluster site
  $ mestimate verify model.mest study.csv
  $ mestimate show model.mest study.csv --latex
  $ mestimate effects study.csv --outcome y --treatment arm --covariates "age + sex"

Exit status: 0 done; 1 a claim is wrong; 2 bad usage, model or data; 3 no valid estimate exists or none was found.`;

/** Tells the user of an error, and returns the exit status for it. */
function reportError(error: unknown): number {
  // Commander has printed its own message. It also throws after --help and --version, with the status 0.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : BAD_INPUT;
  if (!(error instanceof MestimateError)) {
    printToStderr(`This is a fault in mestimate, not in your input:\n${error instanceof Error ? error.stack : error}`);
    return INTERNAL_FAULT;
  }
  for (const warning of error.warnings) printWarning(warning);
  printToStderr(`Error: ${error.message}`);
  return error instanceof SolveError ? NO_ESTIMATE : BAD_INPUT;
}

nameOptionsAsFlags();

const program = new Command("mestimate")
  .description("M-estimation from declared estimating equations, with exact sandwich standard errors.")
  .version(version)
  .addHelpText("after", EXAMPLES)
  .configureOutput({ outputError: (text) => printToStderr(text.trimEnd().replace(/^error/, "Error")) })
  .exitOverride();
addFit(program);
addVerify(program);
addShow(program);
addEffects(program);
addGps(program);
addBalance(program);
addContamination(program);
addDoseResponse(program);
addSimulate(program);
addLoad(program);
addDescribe(program);
addBlocks(program);

// EPIPE means that the reader stopped early, as head does. That is no fault, so it leaves the exit status as it is.
for (const stream of [process.stdout, process.stderr]) {
  stream.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE" && stream === process.stdout)
      printToStderr(`Error: Cannot write the result: ${error.message}.`);
    process.exit(error.code === "EPIPE" ? undefined : BAD_INPUT);
  });
}
program.parseAsync().catch((error: unknown) => {
  process.exitCode = reportError(error);
});
