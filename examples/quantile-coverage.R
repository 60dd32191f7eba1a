# The coverage of quantreg's 95% intervals, on the designs of quantile-coverage.js with R's own draws.
#   Rscript examples/quantile-coverage.R
suppressMessages(library(quantreg))
set.seed(1)
replications <- 400
distributions <- list(
  "log-normal" = list(draw = rlnorm, quantile = qlnorm),
  gamma = list(draw = function(n) rgamma(n, 2), quantile = function(tau) qgamma(tau, 2))
)

# Whether the interval of the fit's last coefficient holds the truth, for each kind of standard error.
covers <- function(fit, truth) sapply(c("nid", "ker"), function(se) {
  last <- tail(suppressWarnings(summary(fit, se = se))$coefficients, 1)
  abs(last[1] - truth) <= qnorm(0.975) * last[2]
})

cat("rows, errors, probability: quantile nid, ker; slope nid, ker\n")
for (n in c(200, 2000)) for (errors in names(distributions)) for (tau in c(0.05, 0.5, 0.95)) {
  truth <- distributions[[errors]]$quantile(tau)
  hits <- replicate(replications, {
    x <- runif(n)
    error <- distributions[[errors]]$draw(n)
    y <- x + (1 + x) * error
    c(covers(suppressWarnings(rq(error ~ 1, tau)), truth), covers(rq(y ~ x, tau), 1 + truth))
  })
  cat(sprintf("%d, %s, %g:", n, errors, tau), sprintf("%.3f", rowMeans(hits)), "\n")
}
