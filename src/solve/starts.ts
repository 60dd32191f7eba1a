// Drawn starts for one part, in the solver's coordinates. They are drawn from the expressions as the user wrote them.
import { range } from "../base/arrays.ts";
import type { Random } from "../base/random.ts";
import { expressionsOf, type Stack } from "../model/declaration.ts";
import { inSpace } from "../problem/problem.ts";
import type { Work } from "../runtime/work.ts";
import { drawStart, type Sketch } from "../search/draw-start.ts";
import { type Roles, rolesIn } from "../search/roles.ts";
import { SampleValues } from "../search/sample-values.ts";
import type { Coordinates } from "../system/coordinates.ts";
import type { Part } from "../system/partition.ts";
import type { Subsystem } from "../system/subsystem.ts";
import type { Scalar } from "../tensor/node.ts";
import type { Task } from "./task.ts";

function writtenExpressions(stack: Stack, { rows }: Part): { roots: Scalar[]; areObjectives: boolean } {
  const equations = stack.equations.filter((equation) => equation.rows.some((row) => rows.includes(row)));
  return { roots: expressionsOf(equations), areObjectives: equations.every(({ objective }) => objective) };
}

export function rolesOf(written: Stack, part: Part): Roles {
  return rolesIn(writtenExpressions(written, part).roots);
}

/** How a part's start came about. A pilot fit is the model's way to choose among roots, and so is an earlier root. */
export type Provenance = "pilot" | "given" | "partly given" | "none";

export function provenanceOf({ written, origin }: Task, { parameters }: Part): Provenance {
  if (origin !== "model" || parameters.some((index) => written.dependentStarts.has(index))) return "pilot";
  const started = parameters.filter((index) => written.started.has(index)).length;
  return started === 0 ? "none" : started < parameters.length ? "partly given" : "given";
}

/** The largest chance with which a parameter is drawn afresh beside an earlier point. */
const MOST_REDRAWN = 0.6;

export class Starts {
  /** Whether some parameters were given a start and some were not, so that a draw can keep the given values. */
  readonly keepsGiven: boolean;
  readonly #sketch: Sketch;
  readonly #coordinates: Coordinates;
  readonly #start: Float64Array;
  readonly #all: readonly number[];
  readonly #unstarted: readonly number[];

  private constructor(
    sketch: Sketch,
    coordinates: Coordinates,
    start: Float64Array,
    all: readonly number[],
    started: ReadonlySet<number>,
  ) {
    this.#sketch = sketch;
    this.#coordinates = coordinates;
    this.#start = start;
    this.#all = all;
    this.#unstarted = all.filter((index) => !started.has(index));
    this.keepsGiven = this.#unstarted.length > 0 && this.#unstarted.length < all.length;
  }

  static *of(
    written: Stack,
    coordinates: Coordinates,
    { part, rowCount }: Subsystem,
    start: Float64Array,
  ): Work<Starts> {
    const expressions = writtenExpressions(written, part);
    const values = yield* SampleValues.of(expressions.roots, rowCount);
    const sketch = { ...expressions, values, rowCount, roles: rolesIn(expressions.roots) };
    return new Starts(sketch, coordinates, start, part.parameters, written.started);
  }

  #drawn(base: Float64Array, open: readonly number[], random: Random): Float64Array {
    const inUser = this.#coordinates.parametersToUser(inSpace("solver", base));
    const drawn = this.#coordinates.parametersToSolver(inSpace("user", drawStart(this.#sketch, inUser, open, random)));
    // Other parts' estimates stay as they are to the last bit.
    const theta = base.slice();
    for (const index of this.#all) theta[index] = drawn[index];
    return theta;
  }

  draw(keepsGiven: boolean, random: Random): Float64Array {
    return this.#drawn(this.#start, keepsGiven ? this.#unstarted : this.#all, random);
  }

  /** theta, with one of these parameters drawn afresh, and each of the others by some chance. */
  redraw(theta: Float64Array, among: readonly number[], random: Random): Float64Array {
    const sure = Math.floor(random.uniform(0, among.length));
    const chance = random.uniform(0, MOST_REDRAWN);
    return this.#drawn(
      theta,
      among.filter((_, k) => k === sure || random.uniform() < chance),
      random,
    );
  }

  get hasWaves(): boolean {
    return this.#sketch.roles.angles.length > 0;
  }

  /** How many radians the model's waves turn by over the data at this point. Of two aliases, the slower is meant. */
  readonly turnsAt = (theta: Float64Array): number => {
    const { roles, values } = this.#sketch;
    values.moveTo(this.#coordinates.parametersToUser(inSpace("solver", theta)));
    const spans = roles.angles.map((angle) => Math.max(...values.of(angle)) - Math.min(...values.of(angle)));
    return spans.reduce((a, b) => a + b, 0);
  };

  /** So many draws of every parameter. */
  many(count: number, random: Random): Float64Array[] {
    return range(count).map(() => this.draw(false, random));
  }
}
