// SAS data sets (.sas7bdat). SAS does not publish the format. Its facts are from Shotwell and others' "SAS7BDAT Database
// Binary Format", and from what the authors of ReadStat and Parso found. A header is followed by pages of one size.
import { MOST_MEGABYTES, type Reader, wholeFile } from "../format.ts";
import { readDescription } from "./description.ts";
import { readHeader } from "./header.ts";
import { ieeeNumbers, type NumberAt } from "./numbers.ts";
import { readRows } from "./rows.ts";
import { checkVariables, tableOfDataSet } from "./table.ts";
import { decoderOf } from "./text.ts";

const PASSWORD_WARNING =
  "The SAS data set seems to have a password. If it is also encrypted, the values that were read are noise. " +
  "To be sure, save a copy from SAS with no password.";

export const readSas7bdat: Reader = async (source, options) => {
  const file = await wholeFile(source, MOST_MEGABYTES);
  const header = readHeader(file);
  const warnings = header.mayHavePassword ? [PASSWORD_WARNING] : [];
  const decode = decoderOf(options.encoding, header.encodingCode, warnings);
  const description = readDescription(file, header);
  const { variables, rowWidth } = description;
  checkVariables(variables, rowWidth);
  const { bytes, starts } = readRows(file, header, description);
  const numbers = (width: number): NumberAt => ieeeNumbers(bytes, width, header.isLittleEndian);
  return tableOfDataSet({ variables, bytes, starts, decode, warnings, numbers }, options);
};
