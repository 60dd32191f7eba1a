# Reference values from R for the simulated examples/study.csv. Run from the project's root:
#   Rscript test/reference/make.R
# It needs the packages clubSandwich, geepack, jsonlite, lme4, lmtest, MASS, multe, sandwich, survey and survival. The tests read only the JSON that it writes.
library(splines)
library(sandwich)
d <- read.csv("examples/study.csv")
save <- function(x, name) jsonlite::write_json(x, file.path("test/reference", name), digits = I(15), auto_unbox = TRUE)

formulas <- c(
  "age + arm", "0 + arm + sex", "arm * severity", "arm:sex", "age:arm", "(age + severity + sex)^2 - age:sex",
  "arm + arm:sex - 1", "log(income) + I(age^2 / 100) + I(-severity^2) + I(2^-severity)", "factor(treated) * sex",
  "poly(age, 3)", "poly(severity, 2, raw = TRUE)", "ns(age, 4)", "ns(severity, knots = c(-1, 0.5))", "ns(age, 1)",
  "ns(age, df = 3, Boundary.knots = c(40, 65))", "bs(age, 6)", "bs(severity, df = 3, degree = 1)", "sex:ns(age, 2)",
  "ifelse(arm == 'low' | age > 60 & !(severity < 0), 1, pmax(severity, 0))"
)
save(lapply(formulas, function(f) {
  X <- model.matrix(as.formula(paste("~", f)), d)
  list(formula = f, labels = I(colnames(X)), rows = unname(X[1:6, , drop = FALSE]))
}), "designs.json")

table_of <- function(model, V) list(estimate = unname(coef(model)), stdError = unname(sqrt(diag(V))))
exact <- glm.control(epsilon = 1e-14, maxit = 100)
refit <- function(model) update(model, start = coef(model))
ols <- lm(y ~ age + arm + income, d)
wls <- lm(y ~ age + arm + income, d, weights = w)
logit <- refit(glm(recovered ~ age + arm + income, binomial, d, control = exact))
poisson <- refit(glm(visits ~ age + arm + income, poisson, d, weights = w, control = exact))
save(list(
  ols = table_of(ols, sandwich(ols)),
  weighted = table_of(wls, sandwich(wls)),
  clustered = table_of(ols, vcovCL(ols, ~site, type = "HC0")),
  logistic = table_of(logit, sandwich(logit)),
  poisson = table_of(poisson, vcovCL(poisson, ~site, type = "HC0"))
), "regressions.json")

x <- c(-37, -8.3, -2.3, -0.4, 0.003, 0.7, 3, 11.5, 250)
p <- c(1e-200, 1e-9, 0.2, 0.5, 0.99)
save(list(
  x = x, p = p, pnorm = pnorm(x), logpnorm = pnorm(x, log.p = TRUE), qnorm = qnorm(p), lgamma = lgamma(x[-1]),
  digamma = digamma(x[-1]), polygamma = lapply(1:4, function(n) psigamma(x[-1], n))
), "special.json")

# The root of a stack that is written out, and its sandwich: Newton's method on a complex-step Jacobian.
solve_stack <- function(psi, theta, w = 1, cluster = NULL) {
  size <- length(theta)
  for (i in 1:50) {
    A <- sapply(seq_len(size), function(j) Im(colSums(w * psi(theta + 1e-30i * (seq_len(size) == j)))) * 1e30)
    step <- solve(A, colSums(w * Re(psi(theta))))
    theta <- theta - step
    if (max(abs(step)) < 1e-12) break
  }
  stopifnot(i < 50)
  influence <- -(w * Re(psi(theta))) %*% t(solve(A))
  list(theta = theta, A = A, influence = influence, V = covariance_of(influence, cluster))
}
covariance_of <- function(influence, cluster = NULL) {
  if (is.null(cluster)) return(crossprod(influence))
  totals <- rowsum(influence, cluster)
  crossprod(totals) * nrow(totals) / (nrow(totals) - 1)
}

source("test/reference/effects.R")
source("test/reference/gaps.R")
source("test/reference/contamination.R")
source("test/reference/gmm.R")
source("test/reference/variance.R")
source("test/reference/grouped.R")
source("test/reference/inference.R")
source("test/reference/other-rows.R")
