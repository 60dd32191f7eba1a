export type { BatchSource } from "../data/batches.ts";
export type { DecimalMark } from "../data/cells.ts";
export type { DateOrder } from "../data/time/parse.ts";
export { fitAsync, type ReadOptions, readModel, readTable, type Source } from "./files.ts";
export { simulateAsync, type ThreadedSimulationOptions } from "./simulation.ts";
