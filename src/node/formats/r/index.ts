import { DataError } from "../../../base/errors.ts";
import type { Reader } from "../format.ts";

export const readR: Reader = () => Promise.reject(new DataError("The data file is an R file. Save it as CSV."));
