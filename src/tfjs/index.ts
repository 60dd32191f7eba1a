export { tableFromTensors } from "./data.ts";
export { type FunctionFitOptions, fitFunction, type Tensors as NamedTensors } from "./fit-function.ts";
export { verifyAgainstTfjs } from "./second-opinion.ts";
