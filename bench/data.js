import { closeSync, openSync, writeSync } from "node:fs";
import { random } from "../test/support/random.js";

/** The doubly robust effect of level 2 against level 1 among those given level 2, as a model file. */
export function doublyRobust(columns) {
  const covariates = Array.from({ length: columns - 1 }, (_, j) => `x${j + 1}`);
  return `X = design(${covariates.join(" + ")})
D = onehot(t)
param gamma, betaL[X], betaM[X], delta[X, rest(D)]
r = softmax(pad(dot(X, delta)))
equation D[2] * (gamma - dot(X, betaL - betaM))
equation D[2] * X * (y - dot(X, betaL))
equation D[1] * r[2] / r[1] * X * (y - dot(X, betaM))
equation outer(X, rest(D - r))
`;
}

export function writeCsv(path, header, rows, row) {
  const file = openSync(path, "w");
  writeSync(file, `${header.join(",")}\n`);
  for (let first = 0; first < rows; first += 10_000) {
    const lines = Array.from({ length: Math.min(10_000, rows - first) }, () =>
      row().map((x) => Math.round(x * 1e6) / 1e6),
    );
    writeSync(file, `${lines.join("\n")}\n`);
  }
  closeSync(file);
}

/** Normal covariates, a multinomial-logit treatment t and a linear outcome y. `columns` counts the intercept. */
export function writeStudy(path, rows, columns, levels) {
  const draw = random(1);
  const coefficients = (size) =>
    Array.from({ length: levels }, () => Array.from({ length: columns }, () => size * draw.normal()));
  const [delta, beta] = [coefficients(0.8 / Math.sqrt(columns)), coefficients(1)];
  delta[0].fill(0);
  const header = ["y", "t", ...Array.from({ length: columns - 1 }, (_, j) => `x${j + 1}`)];
  writeCsv(path, header, rows, () => {
    const x = Array.from({ length: columns - 1 }, draw.normal);
    const predict = (b) => x.reduce((sum, value, j) => sum + value * b[j + 1], b[0]);
    const t = draw.softmax(delta.map(predict));
    return [predict(beta[t]) + draw.normal(), t, ...x];
  });
}

/** Normal covariates and a random intercept for groups of about 20 rows, with a binary outcome and a time in whole days. */
export function writeGroups(path, rows, covariates) {
  const draw = random(1);
  const effects = Array.from({ length: rows / 20 }, () => 0.7 * draw.normal());
  const beta = Array.from({ length: covariates }, () => (0.8 * draw.normal()) / Math.sqrt(covariates));
  writeCsv(path, ["cured", "time", "id", ...beta.map((_, j) => `x${j + 1}`)], rows, () => {
    const x = beta.map(draw.normal);
    const id = Math.floor(draw.uniform() * effects.length);
    const eta = x.reduce((sum, value, j) => sum + value * beta[j], effects[id]);
    return [draw.logistic(eta), Math.ceil(500 * draw.exponential() * Math.exp(-eta)), id, ...x];
  });
}
