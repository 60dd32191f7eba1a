# Small-sample inference from clubSandwich, survey designs from survey, and tests written out. make.R runs this.
d$region <- (d$site - 1) %/% 5
d$period <- (seq_len(nrow(d)) - 1) %/% 40
d$policy <- as.numeric(d$region < 3 & d$period >= 6 + 3 * d$region)
# Leaving out some rows makes the clusters unequal.
uneven <- d[seq_len(nrow(d)) %% (d$region + 2) < 2, ]

bell_mccaffrey <- function(formula, data, cluster, type, tested) {
  fit <- lm(as.formula(paste("y ~", formula)), data)
  V <- clubSandwich::vcovCR(fit, cluster = if (is.null(cluster)) seq_len(nrow(data)) else data[[cluster]], type = type)
  each <- clubSandwich::coef_test(fit, V, test = "Satterthwaite")[tested, ]
  joint <- clubSandwich::Wald_test(fit, clubSandwich::constrain_zero(tested), V, test = "HTZ")
  list(
    formula = formula, rows = nrow(data), cluster = c(cluster, "")[1], correction = c(CR2 = "hc2", CR3 = "hc3")[[type]], tested = I(tested - 1),
    stdError = I(each$SE), df = I(each$df_Satt), pValue = I(each$p_Satt), joint = list(denominatorDf = joint$df_denom, pValue = joint$p_val)
  )
}

# The score statistic for some columns of X, with the residuals of the fit on the others scaled by their leverage there.
score <- function(tested, power, family = gaussian, y = d$y, rows = 1:60) {
  X <- model.matrix(~ age + severity + sex, d)[rows, ]
  null <- glm(y[rows] ~ X[, -tested] - 1, family = family, control = exact)
  null <- glm(y[rows] ~ X[, -tested] - 1, family = family, start = coef(null), control = exact)
  rest <- lm.wfit(X[, -tested], X[, tested], null$weights)$residuals
  e <- y[rows] - fitted(null)
  total <- colSums(rest * e)
  c(total %*% solve(crossprod(rest * e / (1 - hatvalues(null))^power), total))
}

gappy <- d
gappy$y[gappy$site %in% c(2, 3, 7, 8, 9, 10, 33) | seq_len(nrow(d)) %% 11 == 0] <- NA
by_survey <- function(ids) {
  fit <- survey::svyglm(y ~ age + severity, survey::svydesign(ids, strata = ~region, weights = ~w, data = gappy))
  list(stdError = unname(survey::SE(fit)), df = survey::degf(fit$survey.design))
}

X <- model.matrix(~severity, d)
Z <- model.matrix(~ age + severity + treated, d)
weighted_by <- function(W) c(solve(t(X) %*% Z %*% W %*% t(Z) %*% X, t(X) %*% Z %*% W %*% t(Z) %*% d$y))
W <- solve(crossprod(Z * c(d$y - X %*% weighted_by(solve(crossprod(Z))))))
g <- colSums(Z * c(d$y - X %*% weighted_by(W)))

dummies <- lm(y ~ age + severity + factor(site), d)
chi <- expand.grid(z = c(-6, -1, 0, 0.016, 2, 9, 30), df = c(1, 7, 199, 201, 1999, 2000, 2001, 4000, 1e5, 1e7))
chi$x <- pmax(0.001, chi$df + chi$z * sqrt(2 * chi$df))
save(list(
  bellMcCaffrey = list(
    bell_mccaffrey("age + severity + sex", uneven, "region", "CR2", 2:4),
    bell_mccaffrey("age + severity + sex", uneven, "region", "CR3", 2:3),
    bell_mccaffrey("age + severity + sex", uneven[1:25, ], NULL, "CR2", 2:4),
    bell_mccaffrey("policy + age + factor(region) + factor(period)", uneven, "region", "CR2", 2:3)
  ),
  score = list(
    none = score(2:3, 0), hc2 = score(2:3, 0.5), hc3 = score(2:3, 1), logistic = score(2:3, 1, binomial, d$recovered)
  ),
  survey = list(clusters = by_survey(~site), rows = by_survey(~1)),
  twoStep = list(estimate = weighted_by(W), J = c(g %*% W %*% g)),
  driscollKraay = unname(sqrt(diag(vcovPL(dummies, cluster = d$site, order.by = d$period, lag = 3, adjust = FALSE)))[2:3]),
  chiSquare = lapply(seq_len(nrow(chi)), function(i) with(chi[i, ], c(x, df, pchisq(x, df, lower.tail = FALSE))))
), "inference.json")
