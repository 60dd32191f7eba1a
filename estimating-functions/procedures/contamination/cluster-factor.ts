import type { FitOptions, ModelBuilder, Tensor } from "../../../src/index.ts";

/** The column of clusters, if the variance is the one-way kind that carries G / (G - 1) for G clusters. */
function plainCluster({ cluster = [], strata, correction = "none" }: FitOptions): string | undefined {
  const ways = [cluster].flat().flatMap((names) => names.split(","));
  const isPlain = ways.length === 1 && strata === undefined && (correction === "none" || correction === "hc1");
  return isPlain ? ways[0] : undefined;
}

/**
 * The stack's variance counts all the clusters in G / (G - 1), but an estimator that uses only the rows `among` should count
 * only theirs. This is the factor on its standard error that puts the one count in place of the other.
 */
export function clusterFactor(m: ModelBuilder, options: FitOptions, among: Tensor): number {
  const cluster = plainCluster(options);
  if (cluster === undefined) return 1;
  const own = m.countDistinct(cluster, among);
  const all = m.countDistinct(cluster);
  return own < 2 ? 1 : Math.sqrt((own / (own - 1)) * ((all - 1) / all));
}
