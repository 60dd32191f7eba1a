# Dose-response curves on the first 200 rows of the simulated examples/bmi.csv. Run from the project's root:
#   Rscript test/reference/dose-response.R
# The covariance of the weighting estimator of Kennedy et al. is an infinitesimal jackknife: the whole estimator, density
# included, is computed again with each row's weight nudged. So it shares no formula for a variance with the project.
d <- read.csv("examples/bmi.csv")[1:200, ]
n <- nrow(d)
A <- d$bmi
Y <- d$decline
Z <- cbind(1, (d$age - 60) / 10, d$smokes)
at <- c(23, 25, 32)
h <- 4
K <- function(x) 0.75 * pmax(0, 1 - (x / h)^2) / h

# Each returns the fitted density, as a function that gives every row's value at the dose a.
normal <- function(w) {
  fit <- lm.wfit(Z, A, w)
  sd <- sqrt(weighted.mean(fit$residuals^2, w))
  function(a) dnorm(a, fit$fitted.values, sd)
}
u <- (A - 15) / 40
shapes <- function(p) exp(p[4]) * cbind(plogis(Z %*% p[1:3]), plogis(-Z %*% p[1:3]))
score <- function(p, w) {
  s <- shapes(p)
  first <- log(u) - digamma(s[, 1]) + digamma(exp(p[4]))
  second <- log1p(-u) - digamma(s[, 2]) + digamma(exp(p[4]))
  colSums(w * cbind((first - second) * s[, 1] * s[, 2] / exp(p[4]) * Z, first * s[, 1] + second * s[, 2]))
}
start <- optim(c(-1, 0, 0, 2), function(p) -sum(dbeta(u, shapes(p)[, 1], shapes(p)[, 2], log = TRUE)), method = "BFGS")$par
hessian <- numDeriv::jacobian(score, start, w = 1)
beta <- function(w) {
  p <- start
  for (step in 1:10) p <- p - solve(hessian, score(p, w))
  s <- shapes(p)
  function(a) dbeta((a - 15) / 40, s[, 1], s[, 2]) / 40
}

kennedy <- function(gps, smoother) {
  curve <- function(w) {
    pi <- get(gps)(w)
    xi <- Y * sapply(A, function(a) weighted.mean(pi(a), w)) / pi(A)
    sapply(at, function(a) {
      z <- if (smoother == "local-linear") cbind(1, A - a) else matrix(1, n)
      unname(lm.wfit(z, xi, w * K(A - a))$coefficients[1])
    })
  }
  influence <- sapply(1:n, function(i) (curve(1 + 1e-4 * (1:n == i)) - curve(1 - 1e-4 * (1:n == i))) / 2e-4)
  list(gps = gps, smoother = smoother, estimate = curve(rep(1, n)), covariance = tcrossprod(influence))
}

# Equation 12 of Lee, Ma and de Luna, with the errors of their A.2.4 and the correlations of E(U(a) U(b)) in Theorem 4.
pi <- normal(rep(1, n))
U <- sapply(at, function(a) K(A - a) * Y / pi(a))
errors <- sapply(at, function(a) sqrt(0.6 / (n * h) * mean(K(A - a) * (Y / pi(a))^2)))
paper <- list(estimate = colMeans(U), covariance = cov2cor(crossprod(U)) * outer(errors, errors))

cases <- Map(kennedy, c("normal", "beta", "normal"), c("local-linear", "local-linear", "local-constant"))
jsonlite::write_json(list(kennedy = unname(cases), paper = paper), "test/reference/dose-response.json", auto_unbox = TRUE, digits = 12)
