// The page: an editor, a file, and panes that a worker fills.
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { lintGutter, setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import type { Location } from "../src/index.ts";
import { STYLE } from "../src/report/style.ts";
import { EXAMPLES } from "./examples.ts";
import type { Reply, Request } from "./messages.ts";

/** Milliseconds without typing before the model runs. */
const TYPING_PAUSE = 500;

const element = <T extends HTMLElement = HTMLButtonElement>(id: string): T => document.getElementById(id) as T;
const choices = ["cluster", "weights"].map((id) => element<HTMLSelectElement>(id));

let worker: Worker | undefined;
let data: File | undefined;
let timer: ReturnType<typeof setTimeout> | undefined;

const editor = new EditorView({
  parent: element("editor"),
  extensions: [
    lintGutter(),
    lineNumbers(),
    history(),
    keymap.of([...defaultKeymap, ...historyKeymap]),
    EditorView.lineWrapping,
    EditorView.contentAttributes.of({ "aria-label": "The model" }),
    EditorView.updateListener.of(({ docChanged }) => {
      if (!docChanged) return;
      interrupt();
      timer = setTimeout(run, TYPING_PAUSE);
    }),
  ],
});

function markError(message: string | undefined, location?: Location): void {
  Object.assign(element("error"), { hidden: message === undefined, textContent: message ?? "" });
  const line = location && editor.state.doc.line(Math.min(location.line, editor.state.doc.lines));
  const marks =
    line && message
      ? [
          {
            from: Math.max(line.from, Math.min(line.to - 1, line.from + location.column - 1)),
            to: line.to,
            severity: "error" as const,
            message: message.split("\n")[0],
          },
        ]
      : [];
  editor.dispatch(setDiagnostics(editor.state, marks));
}

function setStatus(text: string, isBusy: boolean): void {
  element("status").textContent = text;
  element("stop").disabled = !isBusy;
}

/** Ends a fit that is running. What is shown fades, since it no longer belongs to the model and the data. */
function interrupt(): void {
  clearTimeout(timer);
  if (!element("stop").disabled) {
    worker?.terminate();
    worker = undefined;
  }
  element("outputs").classList.add("stale");
  element("save").disabled = true;
  setStatus("", false);
}

function showReply(reply: Reply): void {
  if (reply.kind === "data") {
    element("data").textContent =
      `${data?.name} has ${reply.rows.toLocaleString("en")} rows of ${reply.columns.join(", ")}.`;
    for (const select of choices.filter(({ options }) => options.length === 0))
      select.append(new Option("none", ""), ...reply.columns.map((name) => new Option(name, name)));
  } else if (reply.kind === "pane") {
    if (reply.pane === "estimates")
      for (const pane of document.querySelectorAll("#outputs > div")) pane.replaceChildren();
    element(reply.pane).innerHTML = reply.html;
    element("outputs").classList.remove("stale");
  } else if (reply.kind === "error") markError(reply.message, reply.location);
  else if (reply.kind === "done") {
    setStatus(
      reply.hasFit
        ? `Done in ${reply.seconds.toFixed(2)} s, with ${reply.isSimd ? "SIMD" : "plain"} kernels.`
        : "There is no estimate.",
      false,
    );
    element("save").disabled = !reply.hasFit;
  } else {
    const href = URL.createObjectURL(new Blob([reply.html], { type: "text/html" }));
    Object.assign(document.createElement("a"), { href, download: "report.html" }).click();
    URL.revokeObjectURL(href);
  }
}

/** Sends a request to the worker, which is started if there is none. */
function ask(request: Request): void {
  if (!worker) {
    const own = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    own.onmessage = ({ data: reply }: MessageEvent<Reply>): void => void (worker === own && showReply(reply));
    own.onerror = (): void => {
      interrupt();
      markError("The worker stopped. The data may be too large for this browser.");
    };
    worker = own;
  }
  worker.postMessage(request);
}

function run(): void {
  interrupt();
  markError(undefined);
  if (!data) return;
  setStatus("Running…", true);
  const [cluster, weights] = choices.map(({ value }) => value || undefined);
  ask({ kind: "fit", text: editor.state.doc.toString(), data, cluster, weights });
}

function load(file: File | undefined, model?: string): void {
  if (!file) return;
  data = file;
  for (const select of choices) select.replaceChildren();
  element("data").textContent = file.name;
  if (model !== undefined) editor.dispatch({ changes: { from: 0, to: editor.state.doc.length, insert: model } });
  run();
}

document.head.prepend(Object.assign(document.createElement("style"), { textContent: STYLE }));
for (const [textContent, [model, file]] of Object.entries(EXAMPLES))
  element("examples").append(
    Object.assign(document.createElement("button"), { type: "button", textContent, onclick: () => load(file, model) }),
  );
for (const select of choices) select.onchange = run;
element("file").onchange = (): void => load(element<HTMLInputElement>("file").files?.[0]);
element("run").onclick = run;
element("save").onclick = (): void => ask({ kind: "report" });
element("stop").onclick = (): void => {
  interrupt();
  setStatus("Stopped.", false);
};
for (const type of ["dragover", "dragleave", "drop"] as const) {
  const handle = (event: DragEvent): void => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    // Left to itself, the editor would take in the file's text.
    event.preventDefault();
    event.stopPropagation();
    document.body.classList.toggle("dropping", type === "dragover");
    if (type === "drop") load(event.dataTransfer.files[0]);
  };
  addEventListener(type, handle, { capture: true });
}
element("examples").querySelector("button")?.click();
