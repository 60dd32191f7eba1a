// Log densities and distribution functions, with the arguments that R gives them. All work entry by entry.
import { ModelError } from "../base/errors.ts";
import type { TensorFunction } from "./functions.ts";
import { withSignature } from "./signature.ts";
import { apply, type Operand, Tensor, toTensor } from "./tensor.ts";
import { scalar } from "./value.ts";

/** The log of the normal density's constant, 1 / sqrt(2 pi). */
export const LOG_NORMAL_CONSTANT = -0.5 * Math.log(2 * Math.PI);

/** a log(b), which is 0 where a is 0 even if b is 0 too. */
function timesLog(a: Tensor, b: Tensor): Tensor {
  return apply("gate", a, b.log());
}

function oneMinus(x: Tensor): Tensor {
  return toTensor(1).sub(x);
}

function logFactorial(x: Tensor): Tensor {
  return x.add(1).lgamma();
}

/**
 * The data x, with NaN where they are below 0 or above `most`. Only a constant of the density may be infinite there,
 * and the score would go on without it.
 */
function inSupport(x: Tensor, most?: Tensor): Tensor {
  if (x.hasParameters) return x;
  const isAbove = x.greaterEqual(0);
  const isWithin = most && !most.hasParameters ? isAbove.logicalAnd(x.lessEqual(most)) : isAbove;
  return x.where(isWithin, new Tensor(scalar(Number.NaN)));
}

function logdnorm(x: Tensor, mean: Operand = 0, sd: Operand = 1): Tensor {
  const z = x.sub(mean).div(sd);
  return z.square().mul(-0.5).sub(toTensor(sd).log()).add(LOG_NORMAL_CONSTANT);
}

function logdt(x: Tensor, df: Tensor, location: Operand = 0, scale: Operand = 1): Tensor {
  const z = x.sub(location).div(scale);
  const power = df.add(1).div(2);
  const gammas = power.lgamma().sub(df.div(2).lgamma());
  const constant = gammas.sub(df.mul(Math.PI).log().div(2)).sub(toTensor(scale).log());
  return constant.sub(z.square().div(df).log1p().mul(power));
}

function logdpois(x: Tensor, lambda: Tensor): Tensor {
  return timesLog(x, lambda).sub(lambda).sub(logFactorial(x));
}

function logdbinom(x: Tensor, size: Tensor, prob: Tensor): Tensor {
  const failures = size.sub(x);
  const ways = logFactorial(size).sub(logFactorial(x)).sub(logFactorial(failures));
  return timesLog(x, prob)
    .add(timesLog(failures, oneMinus(prob)))
    .add(ways);
}

function logdnbinom(x: Tensor, size: Tensor, prob?: Tensor, mu?: Tensor): Tensor {
  const ways = x.add(size).lgamma().sub(size.lgamma()).sub(logFactorial(x));
  if (prob && !mu) return ways.add(size.mul(prob.log())).add(timesLog(x, oneMinus(prob)));
  if (prob || !mu) throw new ModelError("logdnbinom takes either prob or mu, as in logdnbinom(y, size, mu = m).");
  // With prob = size / (size + mu), in a form that keeps its digits as the size grows.
  const logProb = mu.div(size).log1p().neg();
  return ways.add(x.add(size).mul(logProb)).add(timesLog(x, mu)).sub(x.mul(size.log()));
}

/** x in units of a gamma's scale, and the log of its rate. */
function gammaUnits(title: string, x: Tensor, rate?: Tensor, scale?: Tensor): { z: Tensor; logRate: Tensor } {
  if (rate && scale) throw new ModelError(`Give ${title} either rate or scale, not both.`);
  if (scale) return { z: x.div(scale), logRate: scale.log().neg() };
  return { z: x.mul(rate ?? 1), logRate: toTensor(rate ?? 1).log() };
}

function logdgamma(x: Tensor, shape: Tensor, rate?: Tensor, scale?: Tensor): Tensor {
  const { z, logRate } = gammaUnits("logdgamma", x, rate, scale);
  return timesLog(shape.sub(1), x).sub(z).add(shape.mul(logRate)).sub(shape.lgamma());
}

function logdbeta(x: Tensor, a: Tensor, b: Tensor): Tensor {
  const logBeta = a.lgamma().add(b.lgamma()).sub(a.add(b).lgamma());
  return timesLog(a.sub(1), x)
    .add(timesLog(b.sub(1), oneMinus(x)))
    .sub(logBeta);
}

export const DISTRIBUTIONS: readonly (readonly [string, TensorFunction])[] = [
  withSignature("logdnorm", { needed: ["x"], optional: ["mean", "sd"] }, ({ x, mean, sd }) => logdnorm(x, mean, sd)),
  // R's third argument is the noncentrality, so no other may take its place.
  withSignature("logdt", { needed: ["x", "df"], byName: ["location", "scale"] }, ({ x, df, location, scale }) =>
    logdt(x, df, location, scale),
  ),
  withSignature("logdpois", { needed: ["x", "lambda"] }, ({ x, lambda }) => logdpois(inSupport(x), lambda)),
  withSignature("logdbinom", { needed: ["x", "size", "prob"] }, ({ x, size, prob }) =>
    logdbinom(inSupport(x, size), size, prob),
  ),
  withSignature("logdnbinom", { needed: ["x", "size"], optional: ["prob", "mu"] }, ({ x, size, prob, mu }) =>
    logdnbinom(inSupport(x), size, prob, mu),
  ),
  withSignature("logdgamma", { needed: ["x", "shape"], optional: ["rate", "scale"] }, ({ x, shape, rate, scale }) =>
    logdgamma(inSupport(x), shape, rate, scale),
  ),
  withSignature("logdbeta", { needed: ["x", "shape1", "shape2"] }, ({ x, shape1, shape2 }) =>
    logdbeta(inSupport(x, toTensor(1)), shape1, shape2),
  ),
  withSignature("pgamma", { needed: ["q", "shape"], optional: ["rate", "scale"] }, ({ q, shape, rate, scale }) =>
    apply("pgamma", gammaUnits("pgamma", q, rate, scale).z, shape),
  ),
  withSignature("pgammaUpper", { needed: ["q", "shape"], optional: ["rate", "scale"] }, ({ q, shape, rate, scale }) =>
    apply("pgammaUpper", gammaUnits("pgammaUpper", q, rate, scale).z, shape),
  ),
  withSignature("pbivnorm", { needed: ["x", "y", "rho"] }, ({ x, y, rho }) => apply("pbivnorm", x, y, rho)),
];
