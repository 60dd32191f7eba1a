const STUDY = "examples/study.csv";
const ARMS = [STUDY, "--treatment=arm", "--covariates=age + sex"];

/** A run of each command that has a result, with the plots that its report is to have. */
export const COMMANDS = {
  fit: [["fit", "examples/ipw.mest", STUDY], "estimates influence bread"],
  verify: [["verify", "examples/slip.mest", STUDY], "bread"],
  show: [["show", "examples/slip.mest", STUDY], "bread"],
  effects: [["effects", ...ARMS, "--outcome=y", "--cluster=site"], "estimates overlap balance weights influence bread"],
  gps: [["gps", ...ARMS], "estimates overlap influence bread"],
  balance: [["balance", ...ARMS], "overlap balance weights"],
  contamination: [
    ["contamination", "examples/schools.csv", "--outcome=score", "--treatment=arm", "--covariates=factor(district)"],
    "estimators influence bread",
  ],
  "dose-response": [
    ["dose-response", "examples/bmi.csv", "--outcome=decline", "--treatment=bmi", "--covariates=age", "--bandwidth=4"],
    "curve influence bread",
  ],
  simulate: [
    ["simulate", "examples/ipw.mest", "examples/generator.js", "--replications=10", "--threads=1"],
    "bias coverage",
  ],
};

/** Levels that mean something in HTML, SVG, LaTeX, Markdown or a spreadsheet. */
export const ODD_LEVELS = {
  high: '</text><script>document.title="run"</script><img src=x onerror=alert(1)>',
  low: "\\href{http://x}{y}$_%&#}\\end{tabular}|[a](b)",
  placebo: "=1+1",
};

export function withOddLevels(csv) {
  return csv.replace(/,(high|low|placebo),/g, (_, level) => `,"${ODD_LEVELS[level].replaceAll('"', '""')}",`);
}
