# The package multe on the simulated examples/schools.csv. make.R runs this.
schools <- read.csv("examples/schools.csv")
run_multe <- function(covariates, without = NULL, arms = c("regular", "aide", "small"), weighted = FALSE, clustered = FALSE,
                      uniform = FALSE) {
  rows <- subset(schools, arm %in% arms)
  for (gap in without) rows <- rows[!(rows$arm == gap$arm & rows[[gap$column]] %in% gap$values), ]
  rows <- transform(rows, arm = factor(arm, arms), lunch = factor(lunch), w = if (weighted) w else 1)
  regression <- lm(as.formula(paste("score ~ arm +", covariates)), rows, weights = w)
  found <- suppressMessages(multe::multe(regression, "arm", if (clustered) factor(rows$district), cw_uniform = uniform))
  sample <- function(estimates, differences, tests, spread) if (!is.null(estimates)) list(
    estimates = unname(estimates), differences = unname(differences[, -1]), propensitySd = max(spread),
    wald = c(tests$W, tests$W_df), lm = c(tests$LM, tests$LM_df)
  )
  list(covariates = covariates, without = if (is.null(without)) list() else without, arms = arms, weighted = weighted,
       clustered = clustered, uniform = uniform,
       samples = Filter(Negate(is.null), with(found, list(sample(est_f, cb_f, t_f, pscore_sd_f), sample(est_o, cb_o, t_o, pscore_sd_o)))))
}
gap <- function(arm, column, values) list(arm = arm, column = column, values = I(values))
jsonlite::write_json(list(
  run_multe("girl + age + lunch"),
  run_multe("girl * age + lunch", weighted = TRUE, clustered = TRUE, uniform = TRUE),
  run_multe("factor(school) + age"),
  run_multe("age + lunch + factor(school)", list(gap("small", "district", 2)), weighted = TRUE, clustered = TRUE),
  run_multe("factor(school) + girl", list(gap("regular", "school", c(1, 7))), weighted = TRUE),
  run_multe("factor(district) + girl + lunch", list(gap("aide", "girl", 1), gap("small", "lunch", "paid"))),
  run_multe("factor(school) + age", arms = c("small", "aide"), clustered = TRUE)
), "test/reference/contamination.json", digits = I(15), auto_unbox = TRUE, na = "null")
