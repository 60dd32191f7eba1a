// Means under overlap weights for a three-arm study, declared through the API.
import { fit, model } from "mestimate";
import { multinomialLogit } from "mestimate/estimating-functions";
import { readTable } from "mestimate/node";

const overlapMeans = model((m) => {
  const D = m.onehot("arm");
  const e = multinomialLogit(m, D, m.design("age + sex + severity"));
  const w = e.reciprocal().div(e.reciprocal().sum());
  const mu = m.param("mu", D);
  m.equation(D.mul(w).mul(m.column("y").sub(mu)));
  m.derive("effect", mu.at("high").sub(mu.at("placebo")));
});

const study = await readTable(new URL("study.csv", import.meta.url));
const result = fit(overlapMeans, study, { cluster: "site" });
console.log(String(result.select("mu", "effect")));
