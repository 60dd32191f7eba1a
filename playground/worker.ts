// Reads the data, fits the model and draws the panes, on a thread of its own so that the page stays responsive.
import { blocks } from "../estimating-functions/index.ts";
import { readCsv } from "../src/data/csv/read.ts";
import { memoryStore } from "../src/data/store.ts";
import { fit, MestimateError, type Result, show, type Table, verify } from "../src/index.ts";
import { parseModel } from "../src/language/index.ts";
import { figuresOf } from "../src/report/figures.ts";
import { figuresHtml, sectionsHtml, warningsHtml } from "../src/report/html.ts";
import { report } from "../src/report/index.ts";
import { defaultKernels } from "../src/runtime/machine.ts";
import { plainKernels } from "../src/runtime/plain-kernels.ts";
import type { Pane, Reply, Request } from "./messages.ts";

const post = (reply: Reply): void => postMessage(reply);

/** The last file that was read, which need not be parsed again when only the model changes. */
let read: { readonly key: string; readonly table: Table } | undefined;
/** The last result, which a report is made from. */
let last: { readonly result: Result; readonly source: string; readonly title: string } | undefined;

async function tableOf(file: File): Promise<Table> {
  const key = [file.name, file.size, file.lastModified].join();
  if (read?.key !== key) {
    const bytes = new Uint8Array(await file.arrayBuffer());
    read = { key, table: await readCsv(() => [bytes.slice()], { store: memoryStore, wanted: () => true, na: [] }) };
  }
  return read.table;
}

async function answer({ text, data, cluster, weights }: Extract<Request, { kind: "fit" }>): Promise<void> {
  const start = performance.now();
  let hasFailed = false;
  // A step that fails leaves its pane empty, and the others go on. Only the first error is shown.
  const attempt = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch (error) {
      if (!hasFailed) fail(error);
      hasFailed = true;
      return undefined;
    }
  };
  const fill = (pane: Pane, heading: string, make: () => string | undefined): void => {
    const html = attempt(make);
    post({ kind: "pane", pane, html: html ? `<h2>${heading}</h2>${html}` : "" });
  };
  const table = await tableOf(data);
  post({ kind: "data", rows: table.rowCount, columns: table.columnNames });
  const model = parseModel(text, { blocks });
  const result = attempt(() => fit(model, table, { cluster, weights }));
  const verdicts = (): string | undefined => {
    if (!result || result.outcome.builder.claimSets.length === 0) return undefined;
    const verification = verify(model, table, { cluster, weights });
    last = last && { ...last, result: verification };
    return sectionsHtml(verification.sections());
  };
  last = result && { result, source: text, title: data.name };
  fill("estimates", "Estimates", () => result && warningsHtml(result.warnings) + sectionsHtml(result.sections()));
  fill("verdicts", "Verdicts", verdicts);
  fill("plots", "Plots", () => result && figuresHtml(figuresOf(result)));
  // The derivatives need no root, and are most wanted when there is none.
  fill("derivatives", "Derivatives", () => sectionsHtml(show(model, table).sections()));
  post({
    kind: "done",
    seconds: (performance.now() - start) / 1000,
    isSimd: defaultKernels() !== plainKernels,
    hasFit: !!result,
  });
}

function fail(error: unknown): void {
  if (error instanceof MestimateError) post({ kind: "error", message: error.message, location: error.location });
  else post({ kind: "error", message: `This is a fault in mestimate, not in your input: ${error}` });
}

self.onmessage = ({ data: request }: MessageEvent<Request>): void => {
  if (request.kind === "report") {
    if (last) post({ kind: "report", html: report(last.result, { title: last.title, source: last.source }) });
    return;
  }
  answer(request).catch((error: unknown) => {
    fail(error);
    post({ kind: "done", seconds: 0, isSimd: false, hasFit: false });
  });
};
