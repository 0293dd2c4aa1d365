# Times a peer on a CSV file with the columns time and event, then prints the fastest time and the coefficients.
# Usage: Rscript peers.R coxph|bj FILE REPEATS
arguments <- commandArgs(trailingOnly = TRUE)
library(survival)
data <- read.csv(arguments[2])
model <- reformulate(setdiff(names(data), c("time", "event")), quote(Surv(time, event)))
fit <- switch(arguments[1],
  coxph = function() coef(coxph(model, data, ties = "breslow")),
  bj = {
    suppressMessages(library(rms))
    function() coef(bj(model, data))[-1]
  }
)
seconds <- numeric(as.integer(arguments[3]))
for (i in seq_along(seconds)) {
  invisible(capture.output(seconds[i] <- system.time(coefficients <- fit())[["elapsed"]]))
}
cat(format(c(min(seconds), coefficients), digits = 15), "\n")
