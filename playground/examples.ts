import appendix from "../examples/appendix-b.mest";
import balancing from "../examples/balancing.mest";
import blocks from "../examples/blocks.mest";
import clinic from "../examples/clinic.csv";
import common from "../examples/common-weights.mest";
import ipw from "../examples/ipw.mest";
import liLi from "../examples/li-li.mest";
import counts from "../examples/negative-binomial.mest";
import schools from "../examples/schools.csv";
import slip from "../examples/slip.mest";
import study from "../examples/study.csv";
import uysal from "../examples/uysal.mest";

const STUDY = new File([study], "study.csv");
const CLINIC = new File([clinic], "clinic.csv");
const SCHOOLS = new File([schools], "schools.csv");

/** Each example's model and its simulated data. */
export const EXAMPLES: Readonly<Record<string, readonly [string, File]>> = {
  "Inverse weighting": [ipw, STUDY],
  "A slip in a derivative": [slip, STUDY],
  "Stacked blocks": [blocks, CLINIC],
  "Negative binomial": [counts, STUDY],
  "Overlap weights": [liLi, STUDY],
  "Doubly robust": [uysal, STUDY],
  "A misprinted sign": [appendix, STUDY],
  "Balancing, by GMM": [balancing, STUDY],
  "Common weights": [common, SCHOOLS],
};
