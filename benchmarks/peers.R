# Times a peer on a CSV file with the columns time and event, as `script` in turns.py describes.
# A path prints its last lambda before its last coefficients.
# Usage: Rscript peers.R coxph|glmnet|prop.odds|bj|crr|ate|Score FILE
arguments <- commandArgs(trailingOnly = TRUE)
library(survival)
data <- read.csv(arguments[2])
covariates <- setdiff(names(data), c("time", "event"))
model <- reformulate(covariates, quote(Surv(time, event)))
fit <- switch(arguments[1],
  coxph = function() coef(coxph(model, data, ties = "breslow")),
  glmnet = {
    suppressMessages(library(glmnet))
    x <- as.matrix(data[covariates])
    function() {
      path <- glmnet(x, Surv(data$time, data$event), family = "cox")
      c(min(path$lambda), path$beta[, length(path$lambda)])
    }
  },
  prop.odds = {
    suppressMessages(library(timereg))
    function() prop.odds(reformulate(covariates, quote(Event(time, event))), data, n.sim = 0)$gamma
  },
  crr = function() cmprsk::crr(data$time, data$event, data[covariates])$coef,
  ate = { # of the column treated, at time 1; it prints the risk difference and its standard error
    suppressMessages(library(riskRegression))
    data$treated <- factor(data$treated)
    function() {
      cox <- do.call(coxph, list(model, quote(data), ties = "breslow", x = TRUE))
      unlist(ate(cox, data = data, treatment = "treated", times = 1, verbose = FALSE)$diffRisk[, c("estimate", "se")])
    }
  },
  Score = { # the AUC and the Brier score at time 1 of the column risk, each with its standard error
    suppressMessages(library(riskRegression))
    function() {
      found <- Score(list(data$risk), Surv(time, event) ~ 1, data, times = 1, null.model = FALSE)
      c(found$AUC$score$AUC, found$AUC$score$se, found$Brier$score$Brier, found$Brier$score$se)
    }
  },
  bj = {
    suppressMessages(library(rms))
    function() coef(bj(model, data))[-1]
  }
)
input <- file("stdin", "r")
cat("ready\n")
while (length(readLines(input, 1))) {
  invisible(capture.output(seconds <- system.time(coefficients <- fit())[["elapsed"]]))
  cat(seconds, "\n")
}
status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status") else "VmHWM: NaN kB"
peak <- as.numeric(strsplit(grep("^VmHWM", status, value = TRUE), "\\s+")[[1]][2]) * 1024 / 1e9
cat(format(c(peak, coefficients), digits = 15), "\n")
