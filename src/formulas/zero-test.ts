// Tells whether an expression is zero by algebra alone, without simplifying it, by polynomial identity testing. Each leaf and
// each function's result is given an arbitrary residue modulo a large prime, and the arithmetic is done exactly on those. A
// rational function that is not zero comes to 0 with a chance of about its degree over the prime.
import { type CallNode, isNode, type Node, type Op, postOrder, type Scalar } from "../tensor/node.ts";

const PRIME = 2n ** 61n - 1n;
const BITS = 2n ** 64n - 1n;

/** These take 0 to 0. */
const LINEAR: ReadonlySet<Op> = new Set(["groupsum", "cumsum", "mean", "own", "expected"]);

function residue(x: bigint): bigint {
  return ((x % PRIME) + PRIME) % PRIME;
}

/** Euclid's algorithm. Each remainder is its multiplier times x, modulo the prime. */
function reciprocal(x: bigint): bigint {
  let last = { remainder: x, multiplier: 1n };
  let next = { remainder: PRIME, multiplier: 0n };
  while (next.remainder !== 0n) {
    const quotient = last.remainder / next.remainder;
    const remainder = last.remainder % next.remainder;
    const multiplier = last.multiplier - quotient * next.multiplier;
    last = next;
    next = { remainder, multiplier };
  }
  return residue(last.multiplier);
}

function raised(base: bigint, exponent: number): bigint {
  if (exponent < 0) return raised(reciprocal(base), -exponent);
  if (exponent === 0) return 1n;
  const half = raised(base, Math.floor(exponent / 2));
  return residue(half * half * (exponent % 2 === 1 ? base : 1n));
}

/** An arbitrary residue that depends only on the tag and the parts. */
function scrambled(tag: string, parts: readonly bigint[] = []): bigint {
  let state = 0n;
  for (const part of [...Array.from(tag, (letter) => BigInt(letter.charCodeAt(0))), ...parts]) {
    state = ((state ^ part) * 0x9e3779b97f4a7c15n + 1n) & BITS;
    state ^= state >> 29n;
  }
  return residue(state);
}

/** A finite number is a whole number over a power of 2. */
function ofNumber(x: number): bigint {
  if (!Number.isFinite(x)) return scrambled(String(x));
  let doublings = 0;
  let whole = x;
  for (; !Number.isInteger(whole); doublings++) whole *= 2;
  // 2^61 is 1 modulo the prime.
  return residue(BigInt(whole) << BigInt((61 - (doublings % 61)) % 61));
}

function ofCall({ op, args }: CallNode, values: readonly bigint[]): bigint {
  const [a, b, c] = values;
  if (op === "add") return residue(a + b);
  if (op === "sub") return residue(a - b);
  if (op === "neg") return residue(-a);
  if (op === "mul" || op === "gate") return residue(a * b);
  if (op === "div" && b !== 0n) return residue(a * reciprocal(b));
  if (op === "pow" && Number.isSafeInteger(args[1]) && a !== 0n) return raised(a, args[1] as number);
  if (op === "where") return residue(c + scrambled(op, [a]) * (b - c));
  return LINEAR.has(op) && a === 0n ? 0n : scrambled(op, values);
}

const residues = new WeakMap<Node, bigint>();

/** Whether x is 0 whatever its leaves and its functions are. An identity between functions is not seen. */
export function isIdenticallyZero(x: Scalar): boolean {
  const known = (y: Scalar): bigint => (isNode(y) ? (residues.get(y) as bigint) : ofNumber(y));
  for (const node of postOrder([x], (node) => !residues.has(node))) {
    const value = node.kind === "call" ? ofCall(node, node.args.map(known)) : scrambled("leaf", [BigInt(node.id), 1n]);
    residues.set(node, value);
  }
  return known(x) === 0n;
}
