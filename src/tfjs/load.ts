// Finds TensorFlow.js, which is an optional peer.
import type * as core from "@tensorflow/tfjs-core";
import { MestimateError } from "../base/errors.ts";

export type Tf = typeof core;

/** Imports a package by name. */
export type Importer = (name: string) => Promise<unknown>;

/** The name is a variable, so that a user's bundler does not demand a package that is not installed. */
const importPackage: Importer = (name) => import(/* @vite-ignore */ name);

/** A CommonJS build, when imported, has its exports under `default`. */
function exportsOf(module: unknown): Tf {
  return (module as { default?: Tf }).default ?? (module as Tf);
}

/** The native build if it is installed and loads, and otherwise tfjs-core with its CPU backend. */
export async function loadTfjs(load: Importer = importPackage): Promise<Tf> {
  const native = await load("@tensorflow/tfjs-node").then(exportsOf, () => undefined);
  if (native) return native;
  let tf: Tf;
  try {
    tf = exportsOf(await load("@tensorflow/tfjs-core"));
    await load("@tensorflow/tfjs-backend-cpu");
  } catch (cause) {
    throw new MestimateError(
      "TensorFlow.js is not installed. Run: npm install @tensorflow/tfjs-core @tensorflow/tfjs-backend-cpu",
      { cause },
    );
  }
  // tfjs-core's build for Node has no gradients, and ships them only as modules that Node cannot load.
  if (!tf.getGradient("Exp")) await import("./gradients.ts");
  await tf.ready();
  return tf;
}
