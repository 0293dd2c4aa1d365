# Imputes PBC with smcfcs under the Cox model. Prints the seconds that took, then each imputation's coefficients.
# Usage: Rscript smcfcs.R FILE IMPUTATIONS SWEEPS
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages({library(survival); library(smcfcs)})
data <- read.csv(arguments[1])
covariates <- setdiff(names(data), c("time", "event"))
methods <- sapply(data, function(x) if (!anyNA(x)) "" else if (all(x %in% c(0, 1, NA))) "logreg" else "norm")
model <- paste("Surv(time, event) ~", paste(covariates, collapse = " + "))
set.seed(1)
invisible(capture.output(seconds <- system.time(suppressWarnings(
  imputed <- smcfcs(data, "coxph", model, methods, m = as.integer(arguments[2]), numit = as.integer(arguments[3]))
))[["elapsed"]]))
fits <- sapply(imputed$impDatasets, function(each) coef(coxph(as.formula(model), each, ties = "breslow")))
cat(seconds, fits, "\n")
