// The refusals of sound files that look like workbooks from outside.
import { DataError } from "../../../base/errors.ts";

export function passwordProtected(): DataError {
  return new DataError("The workbook is password-protected. Save a copy that has no password.");
}

/** `what` completes "The data file is ...". */
export function notAWorkbook(what: string): DataError {
  return new DataError(`The data file is ${what}, which cannot be read. Save the table as xlsx or CSV.`);
}
