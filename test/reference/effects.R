# Treatment effects, propensity models and trimming, with every score written by hand. make.R runs this.
arms <- c("placebo", "low", "high")
sigmoid <- function(x) 1 / (1 + exp(-x))
phi <- function(x) exp(-x^2 / 2) / sqrt(2 * pi)
Phi <- function(x) pnorm(Re(x)) + 1i * Im(x) * dnorm(Re(x))

# Each model gives its start, the probabilities e and the score. Z has an intercept first.
ordered_model <- function(F, f) list(
  start = function(Z) c(rep(0, ncol(Z) - 1), -0.5, 0.5),
  at = function(theta, Z, D) {
    p <- ncol(Z) - 1
    a <- outer(c(-Z[, -1] %*% theta[1:p]), theta[p + 1:2], "+")
    e <- cbind(F(a), 1) - cbind(0, F(a))
    slope <- cbind(f(a), 0) - cbind(0, f(a))
    list(e = e, score = cbind(-Z[, -1] * rowSums(D * slope / e), f(a) * ((D / e)[, 1:2] - (D / e)[, 2:3])))
  }
)
multinomial_model <- function(parts) list(
  start = function(Z) rep(0, 2 * ncol(Z)),
  at = function(theta, Z, D) {
    found <- parts(cbind(0, Z %*% matrix(theta, ncol(Z), byrow = TRUE)), D)
    list(e = found$e, score = Z[, rep(seq_len(ncol(Z)), each = 2)] * found$r[, rep(2:3, ncol(Z))])
  }
)
grid_of_utilities <- seq(-9, 9, 0.25)
models <- list(
  "multinomial-logit" = multinomial_model(function(eta, D) {
    e <- exp(eta) / rowSums(exp(eta))
    list(e = e, r = D - e)
  }),
  # With the first level as the target, the odds against it are all that the weights need.
  pairwise = multinomial_model(function(eta, D) list(e = exp(eta), r = (D[, 1] + D) * (D - sigmoid(eta)))),
  # The integral runs over the winner's utility v.
  "multinomial-probit" = multinomial_model(function(eta, D) {
    e <- slope <- 0
    for (v in grid_of_utilities) {
      hazard <- phi(v - eta) / Phi(v - eta)
      below <- Phi(v - eta)
      density <- 0.25 * hazard * below[, 1] * below[, 2] * below[, 3]
      e <- e + density
      slope <- slope + rowSums(D * density) * (D * (v - eta) - (1 - D) * hazard)
    }
    list(e = e, r = slope / rowSums(D * e))
  }),
  "ordered-logit" = ordered_model(sigmoid, function(x) sigmoid(x) * sigmoid(-x)),
  "ordered-probit" = ordered_model(Phi, phi)
)
fit_gps <- function(model, Z, D, w = 1) solve_stack(function(theta) model$at(theta, Z, D)$score, model$start(Z), w)$theta

effects <- function(method, estimand, gps = "multinomial-logit", family = "gaussian", variance = "sandwich",
                    survey = FALSE, trim = NULL) {
  model <- models[[gps]]
  rows <- d
  parts <- function() list(
    Z = cbind(1, (rows$age - 50) / 10, rows$severity), X = cbind(1, rows$severity, rows$sex == "male"),
    D = outer(rows$arm, arms, "==") * 1, s = if (survey) rows$w else rep(1, nrow(rows))
  )
  threshold <- NULL
  if (!is.null(trim)) with(parts(), {
    e <- Re(model$at(fit_gps(model, Z, D, s), Z, D)$e)
    total <- rowSums(1 / e)
    is_allowed <- sapply(total, function(x) x <= 2 * weighted.mean(total[total <= x], s[total <= x]))
    threshold <<- if (trim == "optimal") max(total[is_allowed]) else trim
    rows <<- rows[if (trim == "optimal") total <= threshold else apply(e, 1, min) >= trim, ]
  })
  outcome <- c(gaussian = "y", binomial = "recovered", poisson = "visits")[[family]]
  Y <- rows[[outcome]]
  cluster <- if (survey) rows$site
  link <- list(gaussian = identity, binomial = sigmoid, poisson = exp)[[family]]
  with(parts(), {
    delta <- fit_gps(model, Z, D, s)
    stack <- function(theta) {
      mu <- theta[1:3]
      residual <- theta[4:6]
      m <- link(X %*% matrix(theta[7:15], 3))
      fitted <- model$at(theta[-(1:15)], Z, D)
      e <- fitted$e
      h <- switch(estimand, ate = 1 + 0 * Y, att = e[, 1], ato = 1 / rowSums(1 / e), entropy = -rowSums(e * log(e)),
                  matching = e[cbind(seq_along(Y), max.col(-Re(e), "first"))])
      g <- if (estimand == "att") D[, 1] else h
      W <- D * h / e
      each <- function(f) do.call(cbind, lapply(1:3, f))
      means <- each(function(t) switch(method,
        ipw = W[, t] * (Y - mu[t]),
        "ipw-unnormalized" = W[, t] * Y - g * mu[t],
        aipw = g * (m[, t] - mu[t]) + W[, t] * (Y - m[, t]),
        "aipw-normalized" = g * (m[, t] + residual[t] - mu[t]),
        g * (m[, t] - mu[t])
      ))
      residuals <- each(function(t) W[, t] * (Y - m[, t] - residual[t]))
      regressions <- each(function(t) (if (method == "wols") W else D)[, t] * (Y - m[, t]) * X)
      list(psi = cbind(means, residuals, regressions, fitted$score), W = W, g = g, m = m, score = fitted$score)
    }
    fit <- solve_stack(function(theta) stack(theta)$psi, c(rep(0, 15), delta), s, cluster)
    at <- lapply(stack(fit$theta), Re)
    influence <- fit$influence[, 1:3]
    if (variance == "li-li") influence <- influence %*% diag(colSums(s * at$W) / sum(s * at$g))
    if (variance == "wooldridge") influence <- sapply(1:3, function(t) {
      Xc <- cbind(1, sweep(X[, -1], 2, colSums(s * at$g * X[, -1]) / sum(s * at$g)))
      r <- lm.wfit(at$score, at$W[, t] * (Y - at$m[, t]) * Xc, s)$residuals
      s * (r %*% solve(crossprod(Xc, s * at$W[, t] * Xc)))[, 1]
    })
    mu <- fit$theta[1:3]
    V <- covariance_of(influence, cluster)
    C <- cbind(-1, diag(2))
    wald <- c(t(C %*% mu) %*% solve(C %*% V %*% t(C), C %*% mu))
    on_log_scale <- function(f, slope) {
      value <- f(mu[3]) - f(mu[1])
      se <- sqrt(c(t(c(-1, 0, 1) * slope) %*% V %*% (c(-1, 0, 1) * slope)))
      c(exp(value), exp(value) * se, exp(value + c(-1, 1) * qnorm(0.975) * se), value / se, 2 * pnorm(-abs(value / se)))
    }
    Filter(Negate(is.null), list(
      method = method, estimand = estimand, gps = gps, family = family, variance = variance, survey = survey, trim = trim,
      outcome = outcome, threshold = threshold, kept = colSums(D), means = mu, covariance = V,
      test = c(wald, 2, pchisq(wald, 2, lower.tail = FALSE)),
      ratio = on_log_scale(log, 1 / mu), oddsRatio = if (family == "binomial") on_log_scale(qlogis, 1 / (mu * (1 - mu)))
    ))
  })
}
methods <- c("regression", "ipw", "ipw-unnormalized", "wols", "aipw", "aipw-normalized")
grid <- expand.grid(method = methods, estimand = c("ate", "att", "ato", "matching", "entropy"), stringsAsFactors = FALSE)
save(unname(c(
  Map(effects, grid$method, grid$estimand),
  Map(effects, methods[-1], "att", "pairwise"),
  Map(effects, methods, "ato", survey = TRUE),
  Map(effects, methods[c(1, 4:6)], c("ate", "att"), family = rep(c("binomial", "poisson"), each = 4), survey = TRUE),
  Map(effects, c("wols", "ipw", "aipw"), c("ato", "att", "ate"), names(models)[3:5]),
  Map(effects, "ipw", c("ate", "ato"), c("ordered-logit", "multinomial-logit"), variance = "li-li", survey = c(FALSE, TRUE)),
  Map(effects, "wols", c("ate", "att"), names(models)[-2], variance = "wooldridge", survey = c(TRUE, FALSE, FALSE, TRUE)),
  Map(effects, c("ipw", "wols", "regression"), "ate", survey = c(FALSE, TRUE, FALSE), trim = list("optimal", "optimal", 0.15))
)), "effects.json")

# Partial effects through a spline, a square and an interaction. The design's slope is a fourth-order difference.
frame <- model.frame(~ ns(age, 2) + severity * sex + I(severity^2), d)
design <- function(...) model.matrix(terms(frame), model.frame(terms(frame), modifyList(d, list(...)), xlev = list(sex = c("female", "male"))))
Z <- design()
D <- outer(d$arm, arms, "==") * 1
stencil <- function(f, h) (8 * (f(h) - f(-h)) - f(2 * h) + f(-2 * h)) / (12 * h)
save(lapply(names(models)[-2], function(gps) {
  model <- models[[gps]]
  delta <- fit_gps(model, Z, D)
  if (startsWith(gps, "ordered")) {
    method <- c("ordered-logit" = "logistic", "ordered-probit" = "probit")[[gps]]
    peer <- MASS::polr(factor(d$arm, arms) ~ Z[, -1], method = method, control = list(reltol = 1e-14))
    stopifnot(max(abs(c(coef(peer), peer$zeta) - delta)) < 1e-4)
  }
  shifted <- function(name, h) design(age = d$age + h * (name == "age"), severity = d$severity + h * (name == "severity"))
  rate <- lapply(c("age", "severity"), function(name) stencil(function(h) shifted(name, h), 1e-4))
  fit <- solve_stack(function(theta) {
    own <- theta[seq_along(delta)]
    e <- function(Z) model$at(own, Z, D)$e
    slopes <- lapply(rate, function(dZ) stencil(function(h) e(Z + h * dZ), 2e-3))
    all <- cbind(slopes[[1]], slopes[[2]], e(design(sex = "male")) - e(design(sex = "female")))
    cbind(model$at(own, Z, D)$score, sweep(all[, c(t(matrix(1:9, 3)))], 2, theta[-seq_along(delta)]))
  }, c(delta, rep(0, 9)))
  list(gps = gps, estimate = fit$theta, stdError = sqrt(diag(fit$V)))
}), "gps.json")
