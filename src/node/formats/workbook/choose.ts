// Which sheet of a workbook is read.
import { DataError } from "../../../base/errors.ts";
import { quote, suggest } from "../../../base/words.ts";
import { pointerTo, positionOf } from "../sheet-option.ts";
import type { Sheet, Tab } from "./sheet.ts";

/** The sentence that tells how to read those of these sheets that have data. Empty if none has. */
function pointerToTabs(tabs: readonly Tab[]): string {
  const names = tabs
    .filter((tab) => tab.hasData())
    .map(({ name, isHidden }) => quote(name) + (isHidden ? " (hidden)" : ""));
  return pointerTo(names);
}

/** The sheet that has this name, or else this number from 1. */
function namedSheet(tabs: readonly Tab[], wanted: string): Sheet {
  const names = tabs.map(({ name }) => name.normalize());
  const tab = tabs[positionOf(names, wanted.normalize()) ?? -1];
  if (!tab) throw new DataError(`The workbook has no sheet ${quote(wanted)}. ${suggest(wanted, names, "sheets")}`);
  if (tab.isChart)
    throw new DataError(`The sheet ${quote(tab.name)} is a chart, and has no cells.${pointerToTabs(tabs)}`);
  return tab.read();
}

/** The sheet that is wanted, or else the first that is shown and has data. */
export function chooseSheet(tabs: readonly Tab[], wanted: string | number | undefined, warnings: string[]): Sheet {
  if (tabs.length === 0) throw new Error("it lists no sheet");
  if (wanted !== undefined) return namedSheet(tabs, String(wanted));
  for (const [position, tab] of tabs.entries()) {
    if (tab.isHidden || tab.isChart) continue;
    const sheet = tab.read();
    if (sheet.height === 0) continue;
    const pointer = pointerToTabs(tabs.filter(({ isHidden }, other) => isHidden || other > position));
    if (pointer !== "") warnings.push(`Read the sheet ${quote(tab.name)}.${pointer}`);
    return sheet;
  }
  const pointer = pointerToTabs(tabs.filter(({ isHidden }) => isHidden));
  throw new DataError(`Every sheet that the workbook shows is empty.${pointer}`);
}
