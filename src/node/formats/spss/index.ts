import { DataError } from "../../../base/errors.ts";
import type { Reader } from "../format.ts";

export const readSpss: Reader = () => Promise.reject(new DataError("The data file is an SPSS file. Save it as CSV."));
