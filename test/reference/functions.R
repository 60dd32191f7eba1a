# Values of R's densities, distribution functions, cut and scale, and fits that use them. Run from the project's root.
library(numDeriv)
d <- read.csv("examples/study.csv")
out <- list()

out$values <- sapply(c(
  "dnorm(1.3)", "dnorm(60, 2, 0.5)", "dnorm(sd = 3, 1, -2)", "dt(-2.5, 3.5)", "dpois(4, 2.5)", "dpois(0, 0)",
  "dbinom(3, 10, 0.2)", "dbinom(5, 5, 1)", "dbinom(0, prob = 0, size = 4)", "dnbinom(3, 1.5, 0.4)",
  "dnbinom(3, 1.5, mu = 4)", "dnbinom(0, mu = 0, size = 2)", "dgamma(2, 3)", "dgamma(2, 3, 4)",
  "dgamma(2, 0.3, scale = 4)", "dgamma(0, 1, 2)", "dbeta(0.3, 2, 0.5)", "dbeta(1, 3, 1)"
), function(text) eval(str2lang(sub("\\)$", ", log = TRUE)", text))), simplify = FALSE)

# The derivatives of pgamma in its shape are integrals of those of the density, over the smaller tail and in log(t).
slope <- function(n, x, a) {
  f <- function(u) exp(a * u - exp(u) - lgamma(a)) * (if (n == 1) u - digamma(a) else (u - digamma(a))^2 - trigamma(a))
  ends <- if (x < a) log(x) - c(60 / a + 12 / sqrt(a), 0) else c(log(x), log(x + 60 + 12 * sqrt(a)))
  cuts <- seq(ends[1], ends[2], length.out = 200)
  sign(a - x) * sum(mapply(function(l, h) integrate(f, l, h, rel.tol = 1e-13, abs.tol = 0, stop.on.error = FALSE)$value, head(cuts, -1), cuts[-1]))
}
g <- expand.grid(p = c(-40, -3, -0.3, -1e-3, -1e-30), a = c(0.1, 1, 2.5, 7, 150, 5000))
g$x <- signif(qgamma(g$p, g$a, log.p = TRUE), 8)
out$gamma <- with(g, cbind(x, a, pgamma(x, a), pgamma(x, a, lower.tail = FALSE), mapply(slope, 1, x, a), mapply(slope, 2, x, a)))

# The bivariate normal, as the integral over one variable of the other's conditional chance.
both <- function(x, y, r) {
  s <- sqrt((1 - r) * (1 + r))
  f <- function(t) dnorm(t) * pnorm((y - r * t) / s)
  cuts <- sort(unique(pmin(x, pmax(-40, c(-40:40, x - 2^-(0:20), x, y / r + s * (-40:40))))))
  sum(mapply(function(l, h) integrate(f, l, h, rel.tol = 1e-13, abs.tol = 0, stop.on.error = FALSE)$value, head(cuts, -1), cuts[-1]))
}
b <- expand.grid(x = c(-8, -1, 0.5, 4), y = c(-5, -0.500001, 0.5, 3), r = c(-0.9999, -0.9, -0.3, 0.1, 0.8, 0.999999))
b$p <- mapply(both, b$x, b$y, b$r)
out$bivariate <- unname(as.matrix(b[b$p > 1e-280, ]))

# Maximum likelihood from good starts, with the sandwich from numerical derivatives.
mle <- function(rows, start) {
  total <- function(t) sum(rows(t))
  t <- optim(start, total, method = "BFGS", control = list(fnscale = -1, parscale = abs(start), reltol = 1e-14, maxit = 1000))$par
  H <- function(t) hessian(total, t, method.args = list(d = 0.01))
  for (k in 1:4) t <- t - solve(H(t), grad(total, t))
  list(estimate = t, stdError = sqrt(diag(crossprod(jacobian(rows, t) %*% solve(H(t))))))
}
out$fits <- with(d, list(
  t = mle(function(t) dt((income - t[1]) / t[2], t[3], log = TRUE) - log(t[2]), c(4e4, 1.5e4, 4)),
  poisson = mle(function(t) dpois(visits, exp(t[1] + t[2] * severity), log = TRUE), c(0.5, 0.2)),
  binomial = mle(function(t) dbinom(recovered + treated, 2, t, log = TRUE), 0.5),
  nbinomMu = mle(function(t) dnbinom(visits, t[3], mu = exp(t[1] + t[2] * severity), log = TRUE), c(0.5, 0.2, 2)),
  nbinomProb = mle(function(t) dnbinom(visits, t[1], t[2], log = TRUE), c(2, 0.5)),
  gammaRate = mle(function(t) dgamma(y, t[1], t[2], log = TRUE), c(30, 1.2)),
  gammaScale = mle(function(t) dgamma(age, t[1], scale = t[2], log = TRUE), c(20, 2.5)),
  beta = mle(function(t) dbeta(age / 120, t[1], t[2], log = TRUE), c(10, 15)),
  censoredGamma = mle(function(t) ifelse(age < 55, dgamma(age, t[1], t[2], log = TRUE), pgamma(55, t[1], t[2], lower.tail = FALSE, log.p = TRUE)), c(20, 0.4)),
  boxcox = mle(function(t) dnorm((w^t[1] - 1) / t[1], t[2], t[3], log = TRUE) + (t[1] - 1) * log(w), c(0.3, 0.3, 0.5))
))

out$designs <- sapply(c(
  "cut(age, 4)", "cut(income, 3)", "cut(income, 3, dig.lab = 6)", "cut(age, c(0, 40, 55, Inf))",
  "cut(age, breaks = c(-Inf, 55, 40, 1000), right = FALSE)", "cut(age, c(0, 1, 2, 50, 200))",
  "cut(age, quantile(age), include.lowest = TRUE)", "cut(severity, c(-10.25, 0.00001, 0.3125, 12.75))",
  "cut(age, seq(0, 120, 40), right = FALSE, include.lowest = TRUE)", "cut(age, c(0, 50, 50.01, 200))",
  "cut(y, quantile(y, c(0, 1/3, 1)), labels = c(\"low\", \"high\"), include.lowest = TRUE)",
  "scale(age)", "scale(log(income), scale = FALSE)", "scale(age, center = FALSE)", "scale(age, 50, 10)",
  "scale(age, center = 40)", "I(scale(age)^2)", "floor(age/10)"
), function(text) {
  fit <- lm(reformulate(text, "w"), d)
  list(levels = unlist(fit$xlevels, use.names = FALSE), coefficients = unname(coef(fit)))
}, simplify = FALSE)

writeLines(jsonlite::toJSON(out, digits = NA, auto_unbox = TRUE, null = "null"), "test/reference/functions.json")
