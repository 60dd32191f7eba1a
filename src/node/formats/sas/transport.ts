import { DataError } from "../../../base/errors.ts";
import type { Reader } from "../format.ts";

export const readTransport: Reader = () =>
  Promise.reject(new DataError("The data file is a SAS file. Save it as CSV."));
