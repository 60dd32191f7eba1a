/**
 * The report's style sheet, for a wide screen, a phone and paper. Each plot is on the page twice, and the classes
 * `wide` and `narrow` show the one that fits. `--ems` is a formula's length, which html.ts sets.
 */
export const STYLE = `
:root { color-scheme: light; }
body { margin: 0 auto; max-width: 54rem; padding: 1rem 1rem 3rem; font: 15px/1.5 system-ui, sans-serif; color: #1a1a1a; background: #fff; overflow-wrap: anywhere; }
h1 { font-size: 1.5rem; margin: 0.5rem 0; }
h2 { font-size: 1.15rem; margin: 2rem 0 0.5rem; padding-bottom: 0.2rem; border-bottom: 1px solid #ccc; }
h3 { font-size: 1rem; margin: 1.25rem 0 0.25rem; }
p { margin: 0.4rem 0; }
pre { margin: 0.5rem 0; padding: 0.6rem 0.8rem; background: #f5f5f5; font: 13px/1.45 ui-monospace, monospace; white-space: pre-wrap; }
.wrong, .undecided, .asymptotic, .exact, .at-root { padding-left: 0.5rem; border-left: 4px solid #009e73; }
.wrong { border-color: #d55e00; }
.asymptotic { border-color: #e69f00; }
.undecided { border-color: #cc79a7; }
.warning { padding: 0.5rem 0.8rem; border-left: 4px solid #e69f00; background: #fff8e6; }
.scroll { overflow-x: auto; margin: 0.5rem 0; }
table { border-collapse: collapse; font-size: 14px; font-variant-numeric: tabular-nums; overflow-wrap: normal; border-block: 1px solid #888; }
th, td { padding: 0.15rem 0.55rem; text-align: right; white-space: pre; }
tr > :first-child { position: sticky; left: 0; padding-left: 0; background: #fff; text-align: left; max-width: min(22rem, 42vw); white-space: pre-wrap; overflow-wrap: anywhere; }
tbody th { font-weight: normal; }
tbody th span { display: block; width: max-content; max-width: min(22rem, 42vw); }
thead th { white-space: normal; vertical-align: bottom; }
thead tr:last-child { border-bottom: 1px solid #888; }
figure { margin: 0; }
figcaption, footer { font-size: 13px; color: #555; }
footer { margin-top: 2.5rem; }
svg { max-width: 100%; height: auto; }
a { color: #0072b2; }
math { display: inline-flex; flex-wrap: wrap; align-items: baseline; font-size: 1.05em; math-style: normal; }
math:has(> mo) { display: inline math; }
math > mrow { padding: 0.3ex 0; flex: none; }
mtable { width: max-content; }
mtd { padding-right: 0.8em; }
.narrow { display: none; }
@media screen and (max-width: 560px) { .narrow { display: block; } .wide { display: none; } }
@media print {
  body { max-width: none; padding: 0; font-size: 10.5pt; }
  a[download] { display: none; }
  .scroll { overflow: visible; }
  table { font-size: 9pt; }
  math { font-size: clamp(5pt, 100vw / var(--ems), 10pt); }
  th, td { padding-inline: 0.35rem; }
  figure, tr, .scroll:has(math) { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
}`;
