# GMM for an exponential mean with five instruments, and a later mean that rests on it. make.R runs this.
# The criterion is written out, and its gradient is a complex step. Nothing is shared with the engine's Lagrangian.
instruments <- cbind(1, d$severity, d$treated, d$severity^2, d$severity * d$treated)
moments <- function(b) c(d$visits - exp(instruments[, 1:3] %*% b)) * instruments
step_of <- function(f, b) sapply(seq_along(b), function(j) Im(f(b + 1e-30i * (seq_along(b) == j))) * 1e30)
gmm <- function(method, survey) {
  w <- if (survey) d$w else 1
  meat <- function(psi) if (survey) { u <- t(outer(d$site, unique(d$site), "==")) %*% psi; t(u) %*% u * nrow(u) / (nrow(u) - 1) } else t(psi) %*% psi
  g <- function(b) colSums(w * moments(b))
  S <- function(b) meat(w * moments(b))
  minimum <- function(criterion, b) {
    for (i in 1:30) {
      hessian <- sapply(1:3, function(j) (step_of(criterion, b + 1e-5 * (1:3 == j)) - step_of(criterion, b - 1e-5 * (1:3 == j))) / 2e-5)
      b <- b - solve(hessian, step_of(criterion, b))
    }
    b
  }
  start <- b <- round(unname(coef(glm(visits ~ severity + treated, stats::poisson, d))), 2)
  for (round in seq_len(if (method == "iterated") 40 else 1)) {
    fixed <- S(b)
    criterion <- function(b) sum(g(b) * solve(if (method == "cue") S(b) else fixed, g(b)))
    b <- minimum(criterion, b)
  }
  A <- step_of(g, b)
  own <- -(w * moments(b)) %*% solve(S(b), A) %*% solve(t(A) %*% solve(S(b), A))
  fitted <- c(exp(instruments[, 1:3] %*% b))
  weights <- w + 0 * fitted
  mean <- weighted.mean(fitted, weights)
  later <- (weights * (fitted - mean) + own %*% colSums(weights * fitted * instruments[, 1:3])) / sum(weights)
  list(gmm = method, survey = survey, start = start, estimate = c(b, mean), covariance = meat(cbind(own, later)), J = criterion(b))
}
save(unname(Map(gmm, rep(c("iterated", "two-step", "cue"), 2), rep(c(FALSE, TRUE), each = 3))), "gmm.json")
