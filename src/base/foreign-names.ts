// What R, Stata, SAS and Python call things, and how each is written here.

/** Each row is some names, and then what to write in their place. */
type Spellings = readonly (readonly [names: string, spelling: string])[];

const IN_MODELS: Spellings = [
  ["expit plogis invlogit inv.logit inv_logit ilogit logistic.cdf logistic_cdf antilogit", "sigmoid(x)"],
  ["qlogis", "logit(p)"],
  ["dlogis", "sigmoid(x) * sigmoid(-x)"],
  ["log_expit log_sigmoid logsigmoid log_inv_logit", "-softplus(-x)"],
  ["log1pexp log1p_exp", "softplus(x)"],
  ["logaddexp", "logsumexp(concat(a, b))"],
  ["log_sum_exp logSumExp", "logsumexp(v)"],
  ["cloglog", "log(-log1p(-p))"],
  ["invcloglog", "-expm1(-exp(x))"],
  ["ifelse if_else fifelse if iif cond ifn case_when select", "where(condition, a, b)"],
  ["ln", "log(x)"],
  ["ln1p", "log1p(x)"],
  ["log10", "log(x) / log(10)"],
  ["log2", "log(x) / log(2)"],
  ["pow power", "x^p"],
  ["square", "x^2"],
  ["fabs absolute", "abs(x)"],
  ["sgn", "sign(x)"],
  ["arctan", "atan(x)"],
  ["tan", "sin(x) / cos(x)"],
  ["sinh", "(exp(x) - exp(-x)) / 2"],
  ["cosh", "(exp(x) + exp(-x)) / 2"],
  ["atanh arctanh", "log((1 + x) / (1 - x)) / 2"],
  ["asinh arcsinh", "log(x + sqrt(x^2 + 1))"],
  ["ceiling ceil", "-floor(-x)"],
  ["round rint", "floor(x + 0.5), which rounds a half up"],
  ["trunc int as.integer", "sign(x) * floor(abs(x))"],
  ["mod fmod", "x - y * floor(x / y)"],
  ["pmax maximum fmax", "max(a, b)"],
  ["pmin minimum fmin", "min(a, b)"],
  ["relu", "max(x, 0)"],
  ["clamp", "clip(x, low, high)"],
  ["gammaln lngamma loggamma", "lgamma(x)"],
  ["gamma", "exp(lgamma(x))"],
  ["factorial", "exp(lgamma(n + 1))"],
  ["lfactorial lnfactorial", "lgamma(n + 1)"],
  ["lchoose", "lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1)"],
  ["choose comb", "exp(lgamma(n + 1) - lgamma(k + 1) - lgamma(n - k + 1))"],
  ["lbeta betaln", "lgamma(a) + lgamma(b) - lgamma(a + b)"],
  ["psigamma", "polygamma(n, x)"],
  ["normal normprob probnorm norm.cdf normcdf ndtr Phi", "pnorm(x)"],
  ["normalden normden norm.pdf normpdf phi", "dnorm(x)"],
  ["invnormal invnorm norm.ppf norminv ndtri", "qnorm(p)"],
  ["lnnormal norm.logcdf log_ndtr", "logpnorm(x)"],
  ["norm.sf", "pnorm(-x)"],
  ["erf", "2 * pnorm(x * sqrt(2)) - 1"],
  ["lnnormalden norm.logpdf", "logdnorm(x, mean, sd)"],
  ["dt tden t.logpdf t.pdf", "logdt(...), the log of the density"],
  ["dpois poissonp poisson.logpmf poisson.pmf", "logdpois(...), the log of the probability"],
  ["dbinom binomialp binom.logpmf binom.pmf", "logdbinom(...), the log of the probability"],
  ["dnbinom nbinomialp nbinom.logpmf nbinom.pmf", "logdnbinom(...), the log of the probability"],
  ["dgamma gammaden gamma.logpdf gamma.pdf", "logdgamma(...), the log of the density"],
  ["dbeta betaden beta.logpdf beta.pdf", "logdbeta(...), the log of the density"],
  ["gammainc gammap gamma.cdf", "pgamma(...)"],
  ["t", "transpose(A). A vector needs none: dot(a, b) is a'b, and outer(a, b) is ab'"],
  ["matmul inner vdot", "dot(a, b)"],
  ["crossprod", "dot(a, b) for vectors, or dot(transpose(A), B)"],
  ["tcrossprod", "outer(a, b) for vectors, or dot(A, transpose(B))"],
  ["kron", "kronecker(A, B)"],
  ["trace tr", "sum(diag(A))"],
  ["ginv invsym inverse pinv", "inv(A)"],
  ["det slogdet determinant", "logdet(A), the log of the determinant"],
  ["norm", "sqrt(sum(v^2))"],
  ["rowSums rowsum rowtotal", "sum(v), which runs over the entries within the row"],
  ["c array asarray", "[1, 2] for numbers, or concat(a, b)"],
  ["cbind rbind list hstack vstack stack column_stack concatenate append", "concat(a, b)"],
  ["arange range seq_len numlist", "seq(from, to, by = step), which includes its end"],
  ["linspace", "seq(from, to, length = n)"],
  ["is.na isna isnan isnull is.nan mi", "missing(column)"],
  ["notna notnull complete.cases", "not missing(column)"],
  ["inlist isin is.element", "(x == a or x == b)"],
  ["inrange between", "(x >= low and x <= high)"],
  ["logical_and", "a and b"],
  ["logical_or", "a or b"],
  ["logical_not", "not (a)"],
  ["I as.numeric as.double as.vector float indicator", "the value itself, in brackets: a comparison is 0 or 1 already"],
  ["model.matrix dmatrix add_constant", "design(age + sex)"],
  ["factor as.factor C get_dummies one_hot", "onehot(column), or factor(column) within design(...)"],
  ["poly ns bs", "it within design(...)"],
  ["offset exposure", "the term itself, as in dot(X, b) + log(time), or give a block offset = log(time)"],
  ["grad gradient jacobian deriv D", "d(expression, parameter)"],
  ["ave", "groupmean(x, id)"],
  ["nrow", "count()"],
  ["var cov vcov", "variance(estimate) in a claim. For that of a column, declare it: equation (x - mu)^2 - v"],
  ["sd std", "an equation for it: equation (x - mu)^2 - s^2"],
  ["coxph stcox CoxPHFitter PHReg", "cox(time, event, design(x))"],
  ["survfit KaplanMeierFitter", "kaplanMeier(time, event, 12)"],
  ["lmer glmer mixedlm melogit", "mixed(y, design(x), id)"],
  ["shift L", "lag(x, time, id)"],
  ["lm ols OLS regress", "linear(y, design(x))"],
  ["Surv", "the time and the event as two arguments of a block"],
];

const IN_FORMULAS: Spellings = [
  ["offset exposure", "it outside the formula: offset = log(time) in a block, or dot(X, b) + log(time)"],
  ["as.factor C", "factor(x)"],
  ["relevel", 'factor(x, ref = "b")'],
  ["ln", "log(x)"],
  ["where if_else cond", "ifelse(condition, a, b)"],
  ["maximum", "pmax(a, b)"],
  ["minimum", "pmin(a, b)"],
  ["pow power square", "I(x^2)"],
  ["as.numeric as.integer", "I(x)"],
  ["rcs cr s", "ns(x, 3), a natural spline"],
  ["interaction", "a:b"],
];

const CONSTANTS: Spellings = [
  ["T True true", "TRUE"],
  ["F False false", "FALSE"],
  ["pi _pi PI", "pi"],
  ["NA nan NaN None", "missing(column) to ask whether a value is missing"],
  ["_N", "count()"],
  ["_cons", '"(Intercept)" as an index'],
];

/** Advice on operators. `%in%` and its like are one symbol each. */
export const FOREIGN_OPERATORS: ReadonlyMap<string, string> = new Map([
  ["%*%", "Write dot(a, b)."],
  ["@", "Write dot(a, b)."],
  ["%o%", "Write outer(a, b)."],
  ["%x%", "Write kronecker(A, B)."],
  ["%in%", "Write (x == a or x == b)."],
  ["%%", "For a remainder write x - y * floor(x / y)."],
  ["%", "For a remainder write x - y * floor(x / y)."],
  ["%/%", "Write floor(x / y)."],
  ["$", "Write the column's name alone."],
  ["::", "Write the function's name alone."],
  ["~=", "Write !=."],
  ["<>", "Write !=."],
]);

/** The modules that stand before a function's name in Python and JavaScript. */
const MODULES = /^(?:(?:np|numpy|jnp|jax|scipy|sp|special|stats|st|linalg|math|Math|torch|tf|nn|pd|sm|patsy)\.)+/;

function adviceFrom(spellings: Spellings, name: string, isKnown: (name: string) => boolean): string | undefined {
  const bare = name.replace(MODULES, "");
  if (bare !== name && isKnown(bare)) return `Write ${bare}(...).`;
  const found = spellings.find(([names]) => names.split(" ").includes(bare));
  return found && `Write ${found[1]}.`;
}

/** How to write a function of another language in a model. `isKnown` tells the functions that a model has. */
export function adviceOnFunction(name: string, isKnown: (name: string) => boolean): string | undefined {
  return adviceFrom(IN_MODELS, name, isKnown);
}

/** The same within a formula. */
export function adviceOnTerm(name: string, isKnown: (name: string) => boolean): string | undefined {
  return adviceFrom(IN_FORMULAS, name, isKnown);
}

/** How to write a constant of another language, Stata's prefixes, or NumPy's transpose. */
export function adviceOnName(name: string): string | undefined {
  if (name.startsWith("i.")) return `For a factor write factor(${name.slice(2)}).`;
  if (name.startsWith("c.")) return `A number is continuous as it stands, so write ${name.slice(2)}.`;
  return name.endsWith(".T") ? `Write transpose(${name.slice(0, -2)}).` : adviceFrom(CONSTANTS, name, () => false);
}

/** Advice for a function that has the same name in R, and more arguments there. */
export const FEWER_ARGUMENTS: ReadonlyMap<string, string> = new Map([
  ["log", "For another base write log(x) / log(base)."],
  ["dnorm", "Write dnorm((x - mean) / sd) / sd, or logdnorm(x, mean, sd) for its log."],
  ["pnorm", "Write pnorm((x - mean) / sd), pnorm(-x) for the upper tail, or logpnorm(x) for the log."],
  ["qnorm", "Write mean + sd * qnorm(p)."],
]);
