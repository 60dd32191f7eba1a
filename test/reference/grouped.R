# Reference values for the blocks that R has and Delicatessen lacks, on the simulated examples/clinic.csv. make.R runs this.
clinic <- read.csv("examples/clinic.csv")
G <- length(unique(clinic$id))
case <- function(model, source, names, estimate, V) {
  list(model = model, source = source, estimates = setNames(Map(c, unname(estimate), unname(sqrt(diag(as.matrix(V))))), names))
}
betas <- paste0("b.beta[", c("(Intercept)", "age", "treat"), "]")
tight <- geepack::geese.control(epsilon = 1e-12, maxit = 200)
# geepack takes the expected derivative as its bread, so with a working correlation only its estimates are compared.
gee <- function(outcome, family, correlation) {
  fit <- geepack::geeglm(reformulate(c("age", "treat"), outcome), family, clinic, id = id, corstr = correlation, control = tight)
  case(sprintf('b = gee(%s, design(age + treat), id, family = "%s", correlation = "%s")', outcome, family, sub("ence", "ent", correlation)),
    "R, geepack", betas, coef(fit), if (correlation == "independence") vcov(fit) * G / (G - 1) else diag(NA_real_, 3))
}
within <- lm(y ~ age + treat + factor(id), clinic, weights = w, offset = distance, subset = period > 1 | id > 50)
library(survival)
clinic$first <- as.numeric(clinic$period == 1)
sets <- coxph(Surv(rep(1, 400), first) ~ age + treat + strata(id), clinic, ties = "breslow", cluster = id, eps = 1e-11)
curve <- nls(cost ~ a * exp(k * age), clinic, start = c(a = 50, k = 0.03), control = nls.control(tol = 1e-7))
mu <- function(t) t[1] * exp(t[2] * clinic$age)
psi <- function(t) (clinic$cost - mu(t)) * cbind(mu(t) / t[1], mu(t) * clinic$age)
slopes <- function(t) sapply(1:2, function(k) Im(colSums(psi(t + 1e-20i * (1:2 == k)))) * 1e20)
root <- coef(curve)
for (step in 1:3) root <- root - solve(slopes(root), colSums(psi(root)))
save(list(
  gee("y", "gaussian", "independence"), gee("y", "gaussian", "exchangeable"), gee("cured", "binomial", "exchangeable"), gee("visits", "poisson", "exchangeable"),
  case("b = fixedEffects(y, design(age + treat), id, weight = w, offset = distance, subset = period > 1 or id > 50)", "R, lm with dummies and vcovCL",
    betas[-1], coef(within)[2:3], vcovCL(within, ~id, type = "HC0")[2:3, 2:3]),
  case("b = conditionalLogit(period == 1, design(age + treat), id)", "R, survival", betas[-1], coef(sets), vcov(sets) * G / (G - 1)),
  case("param a = 50, k\nb = nonlinear(cost, a * exp(k * age), concat(a, k))", "R, nls with a complex-step bread", c("a", "k"), root,
    solve(slopes(root)) %*% crossprod(psi(root)) %*% t(solve(slopes(root))))
), "grouped.json")
