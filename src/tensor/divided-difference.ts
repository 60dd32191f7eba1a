// The divided difference (f(t) - f(0)) / t of an expression, as an expression in which nothing cancels near t = 0. Its
// rules are those of differentiation, and at 0 it is the derivative.
import { add, div, mul, neg, sub } from "./arithmetic.ts";
import { type CallNode, isNode, type Node, type Scalar } from "./node.ts";
import { call } from "./primitives.ts";
import { rewrite } from "./rewrite.ts";

/** Where a log's argument has moved from its value at 0 by this share, the plain quotient is the more accurate. */
const NEAR = 0.5;
/** Whole powers up to this are differenced as products, which holds for a base of either sign. */
const LARGEST_WHOLE_POWER = 8;
/** Deeper expressions are left as they are, which bounds the recursion. */
const MOST_DEPTH = 60;

export class DividedDifferences {
  readonly #t: Node;
  readonly #zeros = new WeakMap<Node, Scalar>();
  readonly #differences = new Map<Node, Scalar | undefined>();

  /** `t` is any node, which is taken as a variable apart from all others. */
  constructor(t: Node) {
    this.#t = t;
    this.#zeros.set(t, 0);
  }

  /** f(0). It is f itself just if f does not depend on t. */
  atZero(f: Scalar): Scalar {
    return rewrite(f, this.#zeros);
  }

  /** (f(t) - f(0)) / t, or undefined if t enters through a function that has no rule here. */
  of(f: Scalar, depth = MOST_DEPTH): Scalar | undefined {
    if (f === this.#t) return 1;
    if (!isNode(f) || this.atZero(f) === f) return 0;
    if (f.kind !== "call" || depth === 0) return undefined;
    if (!this.#differences.has(f)) this.#differences.set(f, this.#ofCall(f, depth - 1));
    return this.#differences.get(f);
  }

  #plainly(f: Scalar): Scalar {
    return div(sub(f, this.atZero(f)), this.#t);
  }

  /** ab - a0 b0 = (a - a0) b + a0 (b - b0). If a0 is 0, then b needs no rule. */
  #ofProduct(a: Scalar, b: Scalar, depth: number): Scalar | undefined {
    if (this.atZero(b) === 0 && this.atZero(a) !== 0) return this.#ofProduct(b, a, depth);
    const da = this.of(a, depth);
    const db = this.atZero(a) === 0 ? 0 : this.of(b, depth);
    return da === undefined || db === undefined ? undefined : add(mul(da, b), mul(this.atZero(a), db));
  }

  #ofPower(f: CallNode, depth: number): Scalar | undefined {
    const [base, power] = f.args;
    if (!isNode(power) && Number.isInteger(power) && power > 1 && power <= LARGEST_WHOLE_POWER)
      return this.#ofProduct(base, call("pow", base, power - 1), depth);
    const throughLog = this.of(call("exp", mul(power, call("log", base))), depth);
    if (throughLog === undefined || this.atZero(base) !== base) return throughLog;
    // A base of 0 has a power but no log.
    return call("where", call("frozen", call("eq", base, 0)), this.#plainly(f), throughLog);
  }

  #ofWhere(f: CallNode, depth: number): Scalar | undefined {
    const [condition, a, b] = f.args;
    const isFixed = this.atZero(condition) === condition;
    if (!isFixed && this.atZero(condition) !== 1) return undefined;
    const da = this.of(a, depth);
    const db = isFixed ? this.of(b, depth) : this.#plainly(f);
    return da === undefined || db === undefined ? undefined : call("where", condition, da, db);
  }

  /** log(a) - log(a0) = log1p((a - a0) / a0). If a0 is 0 there is no series, for the log or for a power that is not whole. */
  #ofLog(f: Scalar, a0: Scalar, da: Scalar): Scalar | undefined {
    if (a0 === 0) return undefined;
    const relative = div(da, a0);
    const change = mul(this.#t, relative);
    const isNear = call("frozen", call("lt", call("abs", change), NEAR));
    return call("where", isNear, mul(call("logTail", 1, change), relative), this.#plainly(f));
  }

  #ofCall(f: CallNode, depth: number): Scalar | undefined {
    const [a, b] = f.args;
    if (f.op === "mul") return this.#ofProduct(a, b, depth);
    if (f.op === "pow") return this.#ofPower(f, depth);
    if (f.op === "sqrt") return this.of(call("pow", a, 0.5), depth);
    if (f.op === "where") return this.#ofWhere(f, depth);
    const da = this.of(a, depth);
    const db = this.of(b ?? 0, depth);
    if (da === undefined || db === undefined) return undefined;
    const a0 = this.atZero(a);
    switch (f.op) {
      case "add":
        return add(da, db);
      case "sub":
        return sub(da, db);
      case "neg":
        return neg(da);
      case "div":
        return div(sub(da, mul(this.atZero(f), db)), b);
      case "exp":
      case "expm1":
        // exp(a) - exp(a0) = exp(a0) expm1(a - a0)
        return mul(mul(call("exp", a0), da), call("expTail", 1, mul(this.#t, da)));
      case "log":
        return this.#ofLog(f, a0, da);
      case "log1p":
        return this.#ofLog(f, add(1, a0), da);
      case "expTail":
        return this.atZero(b) === 0 ? mul(call("expTail", add(a, 1), b), db) : undefined;
      case "logTail":
        return this.atZero(b) === 0 ? neg(mul(call("logTail", add(a, 1), b), db)) : undefined;
      default:
        return undefined;
    }
  }
}
