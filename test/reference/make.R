# Reference values from R for the simulated examples/study.csv. Run from the project's root:
#   Rscript test/reference/make.R
# It needs the packages jsonlite and sandwich. The tests read only the JSON that it writes.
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

# The stacked estimators, written out with no shared code: Newton's method on a complex-step Jacobian.
solve_stack <- function(psi, size) {
  theta <- rep(0, size)
  for (i in 1:30) {
    A <- sapply(seq_len(size), function(j) Im(colSums(psi(theta + 1e-30i * (seq_len(size) == j)))) * 1e30)
    step <- solve(A, colSums(psi(theta)))
    theta <- theta - step
    if (max(abs(step)) < 1e-12) break
  }
  list(theta = theta, V = solve(A) %*% crossprod(psi(theta)) %*% t(solve(A)))
}
Z <- cbind(1, (d$age - 50) / 10, d$severity)
X <- cbind(1, d$severity, d$sex == "male")
D <- outer(d$arm, c("high", "low", "placebo"), "==") * 1
effects <- function(method, estimand, gps) {
  psi <- function(theta) {
    eta <- cbind(0, Z %*% matrix(theta[1:6], 3))
    mu <- theta[7:9]
    beta <- matrix(theta[10:18], 3)
    e <- exp(eta) / rowSums(exp(eta))
    if (gps == "pairwise") {
      w <- exp(eta)
      score <- lapply(2:3, function(t) (D[, 1] + D[, t]) * (D[, 1] - w[, t] / (1 + w[, t])) * Z)
    } else {
      w <- (if (estimand == "att") e[, 1] else 1) / e
      score <- lapply(2:3, function(t) (D[, t] - e[, t]) * Z)
    }
    g <- if (estimand == "att") D[, 1] else rep(1, nrow(d))
    means <- lapply(1:3, function(t) switch(method,
      ipw = D[, t] * w[, t] * (d$y - mu[t]),
      "ipw-unnormalized" = D[, t] * w[, t] * d$y - g * mu[t],
      g * (X %*% beta[, t] - mu[t])
    ))
    outcome <- lapply(1:3, function(t) D[, t] * (if (method == "wols") w[, t] else 1) * c(d$y - X %*% beta[, t]) * X)
    do.call(cbind, c(score, means, outcome))
  }
  fit <- solve_stack(psi, 18)
  list(method = method, estimand = estimand, gps = gps, means = fit$theta[7:9], covariance = fit$V[7:9, 7:9])
}
grid <- expand.grid(method = c("regression", "ipw", "ipw-unnormalized", "wols"), estimand = c("ate", "att"),
                    gps = c("multinomial-logit", "pairwise"), stringsAsFactors = FALSE)
grid <- subset(grid, gps != "pairwise" | (estimand == "att" & method != "regression"))
save(unname(Map(effects, grid$method, grid$estimand, grid$gps)), "effects.json")
