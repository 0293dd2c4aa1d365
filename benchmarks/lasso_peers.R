# Times glmnet's Cox LASSO. FOLDER holds the raw doubles `data` (time, event, then the covariates) and `lambdas`,
# which is empty for glmnet's own. It works as `script` in turns.py describes, and prints each lambda before its
# coefficients. It measures no memory.
# Usage: Rscript lasso_peers.R FOLDER ROWS
options(warn = -1)
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(glmnet))
doubles <- function(name) {
  file <- file.path(arguments[1], name)
  readBin(file, "double", file.size(file) / 8)
}
data <- matrix(doubles("data"), as.integer(arguments[2]))
x <- data[, -(1:2)]
y <- survival::Surv(data[, 1], data[, 2])
lambdas <- if (length(doubles("lambdas"))) doubles("lambdas")
input <- file("stdin", "r")
cat("ready\n")
while (length(readLines(input, 1))) {
  cat(system.time(path <- glmnet(x, y, family = "cox", lambda = lambdas))[["elapsed"]], "\n")
}
cat(NaN, sprintf("%.17g", rbind(path$lambda, as.matrix(path$beta))), "\n")
