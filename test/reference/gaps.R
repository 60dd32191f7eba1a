# Tilted populations where the place z has only controls. glm runs toward the limit on all rows, with no row set aside, and
# the sandwich is that of the other rows. make.R runs this.
local({
  two <- head(d[d$arm != "low", ], 300)
  i <- seq_len(nrow(two)) - 1
  two$place <- ifelse(two$arm == "placebo" & i %% 3 == 0, "z", c("b", "c")[i %% 2 + 1])
  two$high <- as.numeric(two$arm == "high")
  tilts <- list(
    ato = function(e) e * (1 - e),
    matching = function(e) pmin(e, 1 - e),
    entropy = function(e) -e * log(e) - (1 - e) * log1p(-e)
  )
  limit <- suppressWarnings(glm(high ~ age + place, binomial, two, control = glm.control(epsilon = 1e-16, maxit = 60)))
  kept <- two[two$place != "z", ]
  Z <- model.matrix(~ age + place, kept)

  save(lapply(tilts, function(h) {
    weights <- function(e, high) h(e) / ifelse(high == 1, e, 1 - e)
    w <- weights(fitted(limit), two$high)
    means <- sapply(1:0, function(t) weighted.mean(two$y, w * (two$high == t)))
    psi <- function(theta) {
      e <- plogis(c(Z %*% theta[1:3]))
      residuals <- cbind(kept$high * (kept$y - theta[4]), (1 - kept$high) * (kept$y - theta[5]))
      cbind(Z * (kept$high - e), weights(e, kept$high) * residuals)
    }
    theta <- c(coef(limit)[colnames(Z)], means)
    bread <- sapply(1:5, function(k) colSums(psi(theta + 1e-6 * (1:5 == k)) - psi(theta - 1e-6 * (1:5 == k))) / 2e-6)
    influence <- solve(bread, t(psi(theta)))
    list(estimate = means[2] - means[1], stdError = sqrt(sum((influence[5, ] - influence[4, ])^2)))
  }), "gaps.json")
})
