export { readModel, readTable } from "./files.ts";
