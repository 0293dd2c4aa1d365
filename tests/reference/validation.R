# Writes validation.csv: the measures of a validation, by survival, riskRegression and rms.
# Usage, from the project's folder: Rscript tests/reference/validation.R
suppressMessages(for (name in c("survival", "riskRegression", "rms", "prodlim")) library(name, character.only = TRUE))
rows <- list()
add <- function(case, name, value, se = NA) {
  rows[[length(rows) + 1]] <<- data.frame(case, name, value = signif(unname(value), 10), se = signif(unname(se), 10))
}
add_scores <- function(case, risk, formula, data, time) {
  found <- Score(list(risk), formula, data, times = time, summary = "ipa", cause = 1)
  add(case, "auc", found$AUC$score$AUC, found$AUC$score$se)
  add(case, c("brier_without_covariates", "brier"), found$Brier$score$Brier, found$Brier$score$se)
  add(case, "scaled_brier", found$Brier$score$IPA[2])
}

# The Rotterdam model on the German trial, at 1,826 days. Whoever is censored on that day has survived it.
five_years <- function(data, days, event, size) {
  data.frame(
    days = ifelse(days > 1826 | (days == 1826 & !event), 1827, days), event = event * (days <= 1826),
    size = factor(size, c("<=20", "20-50", ">50")), high = data$grade == 3, nodes = pmin(data$nodes, 19)
  )
}
raw <- read.csv("resources/rotterdam.csv")
days <- with(raw, ifelse(recur == 1, rtime, ifelse(death == 1, dtime, pmin(rtime, dtime))))
rotterdam <- five_years(raw, days, pmax(raw$recur, raw$death), raw$size)
raw <- read.csv("resources/gbsg.csv")
gbsg <- five_years(raw, raw$rfstime, raw$status, cut(raw$size, c(0, 20, 50, Inf), levels(rotterdam$size)))
fit <- coxph(Surv(days, event) ~ size + high + rcs(nodes, c(0, 1, 9)), rotterdam, x = TRUE)
add("rotterdam", "effect", coef(fit)[1:3], sqrt(diag(vcov(fit)))[1:3])
risk <- drop(predictRisk(fit, gbsg, 1826))
outcome <- with(gbsg, Surv(days, event))
for (name in c("concordance", "uno_concordance")) {
  found <- concordance(outcome ~ risk, reverse = TRUE, timewt = if (name == "concordance") "n" else "n/G2")
  add("gbsg", name, found$concordance, sqrt(found$var))
}
add_scores("gbsg", risk, Surv(days, event) ~ 1, gbsg, 1826)
observed <- function(among) 1 - summary(survfit(outcome[among] ~ 1), times = 1826)$surv
add("gbsg", "observed_over_expected", observed(risk > 0) / mean(risk))
link <- log(-log(1 - risk))
line <- coxph(outcome ~ link, robust = TRUE)
add("gbsg", "calibration_slope", coef(line), sqrt(vcov(line)))
basis <- rcspline.eval(link, quantile(link, c(0.1, 0.5, 0.9), type = 2), inclx = TRUE)
smooth <- coxph(outcome ~ basis)
add("gbsg", "ici", mean(abs(1 - summary(survfit(smooth), times = 1826)$surv^exp(predict(smooth)) - risk)))
flagged <- risk >= 0.47
add("gbsg", "net_benefit", mean(flagged) * (observed(flagged) - (1 - observed(flagged)) * 0.47 / 0.53))

# Death in primary biliary cirrhosis, with transplants competing. The odd rows predict the even ones.
pbc <- read.csv("resources/pbc.csv")
pbc <- transform(pbc, time = time + id / 1000, cause = c(0, 2, 1)[status + 1], status = NULL)
fit <- FGR(Hist(time, cause) ~ age + bili + albumin + edema, pbc[pbc$id %% 2 == 1, ], cause = 1)
even <- pbc[pbc$id %% 2 == 0, ]
add_scores("competing", drop(predictRisk(fit, even, 2500)), Hist(time, cause) ~ 1, even, 2500)

# The bootstrap's optimism in the veterans' trial, with follow-up cut at 200 days.
set.seed(1)
fit <- cph(Surv(pmin(time, 200), status * (time <= 200)) ~ trt + celltype + karno + diagtime + age + prior, read.csv("resources/veteran.csv"), x = TRUE, y = TRUE)
found <- validate(fit, B = 4000)
add("veteran", c("apparent", "concordance"), 0.5 + found["Dxy", c("index.orig", "index.corrected")] / 2)
add("veteran", "calibration_slope", found["Slope", "index.corrected"])
write.csv(do.call(rbind, rows), "tests/reference/validation.csv", row.names = FALSE, quote = FALSE, na = "")
