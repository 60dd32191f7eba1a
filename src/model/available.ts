// Available cases: in which rows an equation needs a value that is missing, so that only it has to do without them.
import type { Table } from "../data/table.ts";
import { columnsIn, groupSumsIn, isNode, type Node, postOrder, type Scalar, usesParameters } from "../tensor/node.ts";
import { call } from "../tensor/primitives.ts";
import { Tensor } from "../tensor/tensor.ts";
import { scalar } from "../tensor/value.ts";
import type { Statement } from "./declaration.ts";

function scalarsIn({ tensor }: Statement): Scalar[] {
  const { core, factors } = tensor.value.form;
  return [...core, ...factors.flatMap((factor) => factor?.entries ?? [])];
}

/** A sum over a group would pass one row's gap on to the others, so every row must have these columns. */
export function summedColumnsOf(statements: readonly Statement[]): string[] {
  return columnsIn(groupSumsIn(statements.flatMap(scalarsIn))).map(({ name }) => name);
}

function anyOf(conditions: readonly Scalar[]): Scalar {
  const distinct = [...new Set(conditions)].filter((condition) => condition !== 0);
  return distinct.length === 0 ? 0 : distinct.reduce((a, b) => call("or", a, b));
}

/** Whether a row by itself settles the value, before any fit. */
function isOfRow(x: Scalar): boolean {
  return !usesParameters(x) && groupSumsIn([x]).length === 0;
}

/** 1 where the node needs a missing value. `lackOf` gives the same for its arguments. */
function lackOfNode(node: Node, lackOf: (x: Scalar) => Scalar, table: Table): Scalar {
  if (node.kind === "parameter") return 0;
  if (node.kind === "column") return table.column(node.name).complete ? 0 : call("missing", node);
  if (node.kind === "linear") return anyOf(node.vector.entries.map(lackOf));
  const { op, args } = node;
  const inAny = op === "missing" ? 0 : anyOf(args.map(lackOf));
  if (inAny === 0) return 0;
  // The branch that is not taken is not needed.
  if (op === "where" && isOfRow(args[0]))
    return anyOf([lackOf(args[0]), call("where", args[0], lackOf(args[1]), lackOf(args[2]))]);
  // One side may settle the answer.
  if ((op === "and" || op === "or") && isOfRow(node)) return call("and", inAny, call("missing", node));
  return inAny;
}

/** 1 in the rows where the statement needs a value that is missing, and 0 in the others. */
export function lackOfStatement(statement: Statement, table: Table): Scalar {
  const roots = scalarsIn(statement);
  const lacks = new Map<Node, Scalar>();
  const lackOf = (x: Scalar): Scalar => (isNode(x) ? (lacks.get(x) as Scalar) : 0);
  for (const node of postOrder(roots)) lacks.set(node, lackOfNode(node, lackOf, table));
  return anyOf(roots.map(lackOf));
}

/** The statement, which counts as 0 in the rows where it needs a value that is missing. */
export function onAvailableRows(statement: Statement, table: Table): Statement {
  const lack = lackOfStatement(statement, table);
  if (lack === 0) return statement;
  return { ...statement, tensor: statement.tensor.where(new Tensor(scalar(call("not", lack))), 0) };
}
