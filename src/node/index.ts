export { fitAsync, type ReadOptions, readModel, readTable, type Source } from "./files.ts";
