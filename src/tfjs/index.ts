export { tableFromTensors } from "./data.ts";
export { type FunctionFitOptions, fitFunction } from "./fit-function.ts";
export { verifyAgainstTfjs } from "./second-opinion.ts";
