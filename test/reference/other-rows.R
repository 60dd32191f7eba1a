# Simulates examples/cohort.csv and examples/panel.csv, and takes reference values on them from survival, lme4 and geepack.
# make.R runs this.
library(survival)
set.seed(20)
n <- 400
cohort <- data.frame(id = 1:n, site = sample(40, n, TRUE), age = round(rnorm(n, 60, 9)), sex = sample(c("f", "m"), n, TRUE))
cohort$treat <- rbinom(n, 1, plogis((cohort$age - 60) / 12))
cohort$marker <- round(rnorm(n) + (cohort$age - 60) / 15, 1)
relapse <- rexp(n, 0.04 * exp(-0.6 * cohort$treat + 0.04 * (cohort$age - 60) + 0.3 * cohort$marker))
ends <- cbind(runif(n, 6, 60), relapse, rexp(n, 0.012))
cohort$time <- ceiling(apply(ends, 1, min))
cohort$status <- apply(ends, 1, which.min) - 1
cohort$event <- as.numeric(cohort$status > 0)
cohort$entry <- floor(cohort$time * runif(n, 0, 0.5)) * rbinom(n, 1, 0.5)
cohort$w <- round(runif(n, 0.4, 2.5), 2)
cohort$copies <- sample(3, n, TRUE)
write.csv(cohort, "examples/cohort.csv", row.names = FALSE, quote = FALSE)

panel <- expand.grid(visit = 1:5, id = 1:120)[, 2:1]
intercept <- rnorm(120)[panel$id]
slope <- 0.15 * intercept + 0.3 * rnorm(120)[panel$id]
panel$x <- round(rnorm(600), 2)
panel$treat <- rbinom(600, 1, plogis(0.6 * panel$x))
eta <- 0.5 * panel$x + 0.4 * panel$treat + intercept
panel$y <- round(2 + eta + slope * panel$visit + rnorm(600), 2)
panel$cured <- rbinom(600, 1, plogis(eta - 0.3 + 3 * slope * panel$x))
panel$count <- rpois(600, exp(0.5 + 0.6 * eta))
panel$noise <- round(ave(rnorm(600), panel$id, FUN = function(e) e - 0.7 * mean(e)), 2)
panel$seen <- as.numeric(panel$visit == 1 | runif(600) < 0.8)
write.csv(panel, "examples/panel.csv", row.names = FALSE, quote = FALSE)

# An error of NA is not compared. The tolerance is in standard errors.
case <- function(data, model, source, names, estimate, error = NA, options = setNames(list(), character()), tolerance = 1e-7) {
  list(data = data, model = model, source = source, options = options, tolerance = tolerance,
    estimates = setNames(Map(c, unname(estimate), unname(error)), names))
}
betas <- function(labels) paste0("b.beta[", labels, "]")

tight <- coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 50)
cox <- function(settings, fit, ..., clusters = Inf) {
  case("cohort", sprintf("b = cox(time, event, design(treat + age + marker)%s)", settings), "R, coxph", betas(c("treat", "age", "marker")),
    coef(fit), sqrt(diag(vcov(fit)) / (1 - 1 / clusters)), ...)
}
plain <- Surv(time, event) ~ treat + age + marker
late <- Surv(entry, time, event) ~ treat + age + marker + strata(sex)
repeated <- cohort[rep(1:n, cohort$copies), ]
coxes <- unlist(lapply(c("efron", "breslow"), function(ties) {
  rule <- sprintf(', ties = "%s"', ties)
  list(
    cox(rule, coxph(plain, cohort, ties = ties, robust = TRUE, control = tight)),
    cox(paste0(rule, ", weight = w, subset = age > 50"), coxph(plain, cohort, w, age > 50, ties = ties, robust = TRUE, control = tight)),
    cox(rule, coxph(plain, cohort, w, ties = ties, robust = TRUE, control = tight), options = list(weights = "w")),
    cox(rule, coxph(plain, repeated, ties = ties, robust = TRUE, control = tight), options = list(frequency = "copies")),
    cox(paste0(rule, ", entry = entry, strata = sex, id = site"), coxph(late, cohort, ties = ties, cluster = site, control = tight), clusters = 40)
  )
}), recursive = FALSE)

# A curve that is standardised over the cohort, and the infinitesimal jackknife of it by central differences in each weight.
standardised <- function(weights) {
  cohort$weights <- weights
  fit <- coxph(Surv(time, event) ~ treat + age + strata(sex), cohort, weights, control = tight, robust = FALSE, model = TRUE)
  base <- basehaz(fit, centered = FALSE)
  H <- sapply(c(f = "f", m = "m"), function(sex) max(base$hazard[base$time <= 24 & grepl(paste0(sex, "$"), base$strata)]))
  sapply(0:1, function(a) weighted.mean(exp(-H[cohort$sex] * exp(a * coef(fit)[1] + cohort$age * coef(fit)[2])), weights))
}
influence <- sapply(1:n, function(i) (standardised(1 + 1e-4 * (1:n == i)) - standardised(1 - 1e-4 * (1:n == i))) / 2e-4)
curve <- case("cohort", "b = cox(time, event, design(treat + age), strata = sex)\ng = gFormula(treat, given(b, time = 24))", "R, coxph and basehaz",
  c("g.mean[0]", "g.mean[1]"), standardised(rep(1, n)), sqrt(rowSums(influence^2)), tolerance = 1e-6)

at <- function(fit) summary(fit, times = c(12, 36))
greenwood <- at(survfit(Surv(time, event) ~ 1, cohort, subset = treat == 1))
weighted <- at(survfit(Surv(entry, time, event) ~ 1, cohort, w, id = id, robust = TRUE))
restricted <- summary(survfit(Surv(time, event) ~ 1, cohort), rmean = 30)$table
competing <- at(survfit(Surv(time, factor(status)) ~ 1, cohort))
lateCompeting <- at(survfit(Surv(entry, time, factor(status)) ~ 1, cohort, w, id = id))
area <- concordance(event ~ marker, cohort)
curves <- list(
  case("cohort", "s = kaplanMeier(time, event, [12, 36], subset = treat == 1)", "R, survfit", c("s[12]", "s[36]"), greenwood$surv, greenwood$std.err),
  case("cohort", "s = kaplanMeier(time, event, [12, 36], entry = entry, weight = w)", "R, survfit", c("s[12]", "s[36]"), weighted$surv, weighted$std.err),
  case("cohort", "r = restrictedMean(time, event, 30)", "R, survfit", "r", restricted[["rmean"]], restricted[["se(rmean)"]]),
  case("cohort", "f = cumulativeIncidence(time, status, [12, 36])", "R, survfit", c("f[12]", "f[36]"), competing$pstate[, 2], competing$std.err[, 2]),
  case("cohort", "f = cumulativeIncidence(time, status, [12, 36], cause = 2, entry = entry, weight = w)", "R, survfit", c("f[12]", "f[36]"),
    lateCompeting$pstate[, 3], lateCompeting$std.err[, 3]),
  case("cohort", "a = areaUnderCurve(event, marker)", "R, concordance", "a", area$concordance, sqrt(area$var))
)

# lme4 has no sandwich, and its search stops sooner than ours.
fixed <- betas(c("(Intercept)", "x", "treat"))
glmer <- function(outcome, family, link) {
  fit <- lme4::glmer(reformulate(c("x", "treat", "(1 | id)"), outcome), panel, get(family)(link), nAGQ = 25,
    control = lme4::glmerControl("bobyqa", tolPwrss = 1e-12, optCtrl = list(rhoend = 1e-10)))
  case("panel", sprintf('b = mixed(%s, design(x + treat), id, family = "%s", link = "%s")', outcome, family, link), "R, glmer",
    c(fixed, "b.sd"), c(lme4::fixef(fit), lme4::getME(fit, "theta")), tolerance = 1e-4)
}
lmer <- function(formula, rows = panel) lme4::lmer(formula, rows, REML = FALSE, control = lme4::lmerControl("bobyqa", optCtrl = list(rhoend = 1e-10)))
sds <- function(fit) attr(lme4::VarCorr(fit)$id, "stddev")
slopes <- lmer(y ~ x + treat + (visit | id), panel[panel$seen == 1, ])
singular <- suppressMessages(lmer(noise ~ x + treat + (1 | id)))
# lme4 has only Laplace's approximation for two effects, so this likelihood is summed over a fine grid of them.
grid <- as.matrix(expand.grid(seq(-7, 7, 0.35), seq(-7, 7, 0.35)))
groupLogliks <- function(t) {
  eta <- drop(cbind(1, panel$x, panel$treat) %*% t[1:3]) + outer(rep(t[4], 600), grid[, 1]) +
    outer(panel$x * t[5], t[6] * grid[, 1] + sqrt(1 - t[6]^2) * grid[, 2])
  loglik <- panel$cured * eta - log(1 + exp(eta))
  drop(log(exp(rowsum(Re(loglik), panel$id) + 1i * rowsum(Im(loglik), panel$id)) %*% (dnorm(grid[, 1]) * dnorm(grid[, 2]))))
}
scores <- function(t) sapply(1:6, function(k) Im(groupLogliks(t + 1e-20i * (1:6 == k))) * 1e20)
hessian <- function(t) sapply(1:6, function(k) colSums(scores(t + 1e-5 * (1:6 == k)) - scores(t - 1e-5 * (1:6 == k))) / 2e-5)
laplace <- lme4::glmer(cured ~ x + treat + (x | id), panel, binomial)
root <- c(lme4::fixef(laplace), sds(laplace), attr(lme4::VarCorr(laplace)$id, "correlation")[2])
for (step in 1:5) root <- root - solve(bread <- hessian(root), colSums(scores(root)))
mixed <- list(
  glmer("cured", "binomial", "logit"), glmer("cured", "binomial", "probit"), glmer("count", "poisson", "log"),
  case("panel", "b = mixed(y, design(x + treat), id, slopes = visit, subset = seen)", "R, lmer",
    c(fixed, "b.scale", "b.sd[(Intercept)]", "b.sd[visit]", "b.correlation[(Intercept), visit]"),
    c(lme4::fixef(slopes), sigma(slopes), sds(slopes), attr(lme4::VarCorr(slopes)$id, "correlation")[2]), tolerance = 1e-4),
  case("panel", "b = mixed(noise, design(x + treat), id)", "R, lmer", c(fixed, "b.scale"), c(lme4::fixef(singular), sigma(singular)), tolerance = 1e-4),
  case("panel", 'b = mixed(cured, design(x + treat), id, family = "binomial", slopes = x)', "R, a trapezoid rule with complex steps",
    c(fixed, "b.sd[(Intercept)]", "b.sd[x]", "b.correlation[(Intercept), x]"), root,
    sqrt(diag(solve(bread) %*% crossprod(scores(root)) %*% solve(bread)) * 120 / 119), tolerance = 1e-5)
)

# geepack takes the expected derivative as its bread, so only its estimates are compared. It has no unstructured matrix with gaps.
gee <- function(outcome, family, correlation, subset) {
  rows <- panel[eval(str2lang(subset), panel), ]
  fit <- geepack::geeglm(reformulate(c("x", "treat"), outcome), family, rows, id = id, waves = visit, corstr = correlation,
    control = geepack::geese.control(epsilon = 1e-12, maxit = 200))
  alphas <- if (correlation == "ar1") "b.correlation" else sprintf("b.correlation[%s]", apply(combn(5, 2), 2, paste, collapse = ", "))
  case("panel", sprintf('b = gee(%s, design(x + treat), id, family = "%s", correlation = "%s", time = visit, subset = %s)', outcome, family, correlation, subset),
    "R, geepack", c(fixed, "b.dispersion", alphas), c(coef(fit), fit$geese$gamma, fit$geese$alpha))
}
dropout <- "visit <= 3 + (id > 20) + (id > 50)"
gees <- list(
  gee("y", "gaussian", "ar1", "seen == 1"), gee("cured", "binomial", "ar1", "seen == 1"), gee("count", "poisson", "ar1", dropout),
  gee("count", "poisson", "unstructured", dropout), gee("cured", "binomial", "unstructured", dropout)
)
save(c(coxes, list(curve), curves, mixed, gees), "other-rows.json")
