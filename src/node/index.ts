export { fitAsync, type ReadOptions, readModel, readTable, type Source } from "./files.ts";
export { simulateAsync } from "./simulation.ts";
