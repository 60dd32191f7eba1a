# The R side of peers.js: Rscript peers.R JOB FILE. It needs jsonlite, lme4 and survival.
job <- commandArgs(TRUE)[1]
rows <- read.csv(commandArgs(TRUE)[2])
covariates <- names(rows)[startsWith(names(rows), "x")]

coxBy <- function(ties) {
  fit <- survival::coxph(reformulate(covariates, "survival::Surv(time, cured)"), rows, ties = ties, robust = TRUE)
  list(estimate = unname(fit$coefficients[1]), stdError = sqrt(fit$var[1, 1]))
}
jobs <- list(
  "cox" = function() coxBy("breslow"),
  "cox-efron" = function() coxBy("efron"),
  # glmer has no sandwich, so it gives no standard error to compare.
  "mixed" = function() {
    fit <- lme4::glmer(reformulate(c(covariates, "(1 | id)"), "cured"), rows, binomial, nAGQ = 9)
    list(estimate = unname(lme4::fixef(fit)[2]))
  }
)

rounds <- replicate(3, simplify = FALSE, {
  started <- proc.time()[["elapsed"]]
  found <- jobs[[job]]()
  c(found, seconds = proc.time()[["elapsed"]] - started)
})
quickest <- rounds[[which.min(sapply(rounds, `[[`, "seconds"))]]
cat(jsonlite::toJSON(quickest, auto_unbox = TRUE, digits = NA))
