import { study } from "./index.js";

/** The study as a panel of 40 sites in 8 regions over 20 periods, with a policy that three regions take up in turn. */
export const panel = study.map((row, i) => {
  const region = Math.floor((row.site - 1) / 5);
  const period = Math.floor(i / 40);
  return { ...row, region, period, policy: +(region < 3 && period >= 6 + 3 * region) };
});

/** The same with regions of unequal size. */
export const uneven = panel.filter(({ region }, i) => (i + 1) % (region + 2) < 2);
