# Usage: Rscript coxph.R DATA.csv REPEATS. Prints the fewest seconds of a fit, then the coefficients.
library(survival)
arguments <- commandArgs(trailingOnly = TRUE)
data <- read.csv(arguments[1])
fit_once <- function() coxph(Surv(time, event) ~ ., data, ties = "breslow")
fit <- fit_once()
seconds <- replicate(as.integer(arguments[2]), system.time(fit_once())[["elapsed"]])
cat(format(c(min(seconds), coef(fit)), digits = 15), "\n")
