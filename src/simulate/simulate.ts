// `simulate`: a Monte Carlo study, one replicate after another.
import { range } from "../base/arrays.ts";
import { OptionError } from "../base/errors.ts";
import { checkOptionNames, optionName } from "../base/options.ts";
import { Random } from "../base/random.ts";
import type { Data } from "../data/input.ts";
import { outlineOf, replicate, type Study } from "./replicate.ts";
import { Simulation } from "./simulation.ts";

export interface SimulationOptions {
  /** How many samples to draw. The default is 1,000. */
  readonly replications?: number;
  /** Replicate k's sample depends on this and on k alone. The default is 1. */
  readonly seed?: number;
  /** Called as the study runs, with the share of the replicates that is done. */
  readonly progress?: (task: string, share: number) => void;
}

/** Every replicate's estimates are held in memory, so their number is bounded. */
const MOST_REPLICATIONS = 1_000_000;

/** Checks the options, and fills in their defaults. */
export function settleSimulation(options: SimulationOptions): Required<SimulationOptions> {
  checkOptionNames(options, ["replications", "seed", "progress"]);
  const { replications = 1000, seed = 1, progress = () => {} } = options;
  if (!(Number.isInteger(replications) && replications >= 2 && replications <= MOST_REPLICATIONS))
    throw new OptionError(`${optionName("replications")} must be a whole number from 2 to ${MOST_REPLICATIONS}.`);
  // This refuses a bad seed now, before any thread starts.
  new Random(seed);
  return { replications, seed, progress };
}

/** Runs a Monte Carlo study on this thread. `simulateAsync` in "mestimate/node" gives the same result on several. */
export function simulate<D extends Data>(study: Study<D>, options: SimulationOptions = {}): Simulation {
  const outline = outlineOf(study);
  const { replications, seed, progress } = settleSimulation(options);
  const outcomes = range(replications).map((index) => {
    progress("Simulating", index / replications);
    return replicate(study, seed, index);
  });
  return new Simulation(outline, outcomes, seed);
}
