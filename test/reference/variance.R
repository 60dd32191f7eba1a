# Variances from the packages sandwich and survey, and leverage corrections of a stack written out. make.R runs this.
d$region <- (d$site - 1) %/% 5
d$cohort <- seq_len(nrow(d)) %% 31
linear <- lm(y ~ age + arm + severity, d)
weighted <- lm(y ~ age + arm + severity, d, weights = w)
binary <- refit(glm(recovered ~ age + arm + severity, binomial, d, control = exact))
by_survey <- function(ids) vcov(survey::svyglm(y ~ age + arm + severity, survey::svydesign(ids, strata = ~region, weights = ~w, data = d)))
series <- lm(y ~ age + arm + severity, d[order(d$income, seq_len(nrow(d))), ])
lags <- floor(bwNeweyWest(series, prewhite = FALSE, weights = 1 / sqrt(colSums(estfun(series)^2))))
case <- function(model, options, V) list(model = model, options = options, covariance = unname(V))

# The mean of y under treatment by inverse weighting, with each cluster's derivative by a complex step.
Z <- cbind(1, d$severity)
psi <- function(theta) {
  p <- c(1 / (1 + exp(-Z %*% theta[1:2])))
  cbind((d$treated - p) * Z, d$treated / p * (d$y - theta[3]))
}
stack <- solve_stack(psi, c(0, 0, 0))
corrected <- function(unit, correct) {
  slopes <- lapply(1:3, function(j) rowsum(Im(psi(stack$theta + 1e-30i * (1:3 == j))) * 1e30, unit))
  totals <- rowsum(psi(stack$theta), unit)
  inverse <- solve(stack$A)
  crossprod(t(sapply(seq_len(nrow(totals)), function(g) inverse %*% correct(sapply(slopes, function(x) x[g, ]) %*% inverse, totals[g, ]))))
}
power <- function(k) function(H, u) with(eigen(diag(3) - H), Re(vectors %*% (values^-k * solve(vectors, u))))
bounded <- function(H, u) u / sqrt(1 - pmin(0.75, diag(H)))

t_test <- lmtest::coeftest(linear, vcovCL(linear, ~site, type = "HC1"), df = length(unique(d$site)) - 1)
save(list(
  cases = list(
    case("linear", list(correction = "hc1"), vcovHC(linear, "HC1")),
    case("linear", list(correction = "hc2", weights = "w"), vcovHC(weighted, "HC2")),
    case("linear", list(correction = "hc3", weights = "w"), vcovHC(weighted, "HC3")),
    case("binary", list(correction = "hc2"), vcovHC(binary, "HC2")),
    case("binary", list(correction = "hc3"), vcovHC(binary, "HC3")),
    case("linear", list(correction = "hc1", cluster = "site"), vcovCL(linear, ~site, type = "HC1")),
    case("linear", list(correction = "hc2", cluster = "region"), vcovCL(linear, ~region, type = "HC2")),
    case("linear", list(correction = "mancl-derouen", cluster = "region"), vcovCL(linear, ~region, type = "HC3")),
    case("binary", list(cluster = c("site", "cohort")), vcovCL(binary, ~ site + cohort, type = "HC0")),
    case("linear", list(cluster = "site,cohort,age", correction = "hc1"), vcovCL(linear, ~ site + cohort + age, type = "HC1")),
    case("linear", list(strata = "region", weights = "w"), by_survey(~1)),
    case("linear", list(strata = "region", weights = "w", cluster = "site"), by_survey(~site)),
    case("binary", list(hac = 3), NeweyWest(binary, lag = 3, prewhite = FALSE)),
    case("linear", list(hac = 6, time = "rank", correction = "hc1"), NeweyWest(series, lag = 6, prewhite = FALSE, adjust = TRUE)),
    case("linear", list(hac = "auto", time = "rank"), NeweyWest(series, lag = lags, prewhite = FALSE)),
    case("linear", list(hac = 2, time = "cohort"), vcovPL(linear, order.by = ~cohort, cluster = ~site, lag = 2, adjust = FALSE)),
    case("stack", list(correction = "hc2"), corrected(seq_len(nrow(d)), power(0.5))),
    case("stack", list(correction = "hc3"), corrected(seq_len(nrow(d)), power(1))),
    case("stack", list(correction = "hc2", cluster = "region"), corrected(d$region, power(0.5))),
    case("stack", list(correction = "hc3", cluster = "region"), corrected(d$region, power(1))),
    case("stack", list(correction = "fay-graubard", cluster = "region"), corrected(d$region, bounded)),
    case("stack", list(correction = "fay-graubard"), corrected(seq_len(nrow(d)), bounded))
  ),
  lags = lags,
  t = unname(cbind(t_test[, 1:2], confint(t_test), t_test[, 3:4])),
  F = unname(unlist(lmtest::waldtest(linear, . ~ . - age - severity, vcov = sandwich(linear))[2, c("F", "Pr(>F)")]))
), "variance.json")
