# Writes exposure.csv: an exposure's observed and standardised effects, by survival, riskRegression, survey,
# cmprsk and rms. Usage, from the project's folder: Rscript tests/reference/exposure.R
suppressMessages(for (name in c("survival", "riskRegression", "survey", "cmprsk", "rms", "prodlim")) {
  library(name, character.only = TRUE)
})
rows <- list()
add <- function(case, name, value, se = NA) {
  rows[[length(rows) + 1]] <<- data.frame(case, name, value = signif(unname(value), 10), se = signif(unname(se), 10))
}
add_fit <- function(case, name, fit, terms) add(case, name, coef(fit)[terms], sqrt(diag(vcov(fit)))[terms])
add_ate <- function(case, fit, data, treatment, time) {
  found <- ate(fit, data = data, treatment = treatment, times = time, verbose = FALSE)
  add(case, "adjusted risk", found$meanRisk$estimate, found$meanRisk$se)
  others <- seq_len(nrow(found$meanRisk) - 1)
  add(case, "adjusted risk_difference", found$diffRisk$estimate[others], found$diffRisk$se[others])
}

# The colon trial's deaths, at five years.
colon <- subset(read.csv("resources/colon.csv"), etype == 2)
colon$rx <- factor(colon$rx, c("Obs", "Lev", "Lev+5FU"))
adjusted <- Surv(time, status) ~ rx + sex + age + node4 + obstruct
fit <- coxph(adjusted, colon, x = TRUE)
add_fit("colon", "adjusted ratio", fit, 1:2)
add_fit("colon", "crude ratio", coxph(Surv(time, status) ~ rx, colon), 1:2)
add_ate("colon", fit, colon, "rx", 1826)
for (arm in levels(colon$rx)) {
  curves <- survfit(fit, transform(colon, rx = arm), se.fit = FALSE)
  early <- curves$time < 1826
  add("colon", "adjusted rmst", sum(diff(c(0, curves$time[early], 1826)) * c(1, rowMeans(curves$surv)[early])))
}
curves <- survfit(Surv(time, status) ~ rx, colon, conf.type = "log-log")
at <- summary(curves, times = 1826)
means <- summary(curves, rmean = 1826)$table
add("colon", "observed risk", 1 - at$surv, at$std.err)
add("colon", "observed rmst", means[, "rmean"], means[, "se(rmean)"])
add("colon", "median", c(t(means[, c("median", "0.95LCL", "0.95UCL")])))
add("colon", "log_rank", survdiff(Surv(time, status) ~ rx, colon)$chisq)
add("colon", "stratified", survdiff(Surv(time, status) ~ rx + strata(node4), colon)$chisq)
add("colon", "person_time", pyears(Surv(time, status) ~ rx, data = colon, scale = 1)$pyears)
wald <- function(fit, terms) drop(coef(fit)[terms] %*% solve(vcov(fit)[terms, terms], coef(fit)[terms]))
add("colon", "overall", wald(fit, 1:2))
nested <- coxph(Surv(time, status) ~ factor(sex) / rx + age + node4 + obstruct, colon)
add_fit("colon", "by sex", nested, grep(":", names(coef(nested))))
product <- coxph(Surv(time, status) ~ sex * rx + age + node4 + obstruct, colon)
add("colon", "interaction", pchisq(wald(product, grep(":", names(coef(product)))), 2, lower.tail = FALSE))

# The same under sampling weights, in 40 clusters.
colon <- transform(colon, w = 0.5 + id %% 7 / 3, centre = id %% 40)
design <- svydesign(~centre, weights = ~w, data = colon)
add_fit("survey", "adjusted ratio", svycoxph(adjusted, design, method = "breslow"), 1:2)
curves <- survfit(Surv(time, status) ~ rx, colon, weights = w, cluster = centre, robust = TRUE)
at <- summary(curves, times = 1826)
add("survey", "observed risk", 1 - at$surv, at$std.err)
for (curve in svykm(Surv(time, status) ~ rx, design, se = TRUE)) {
  last <- max(which(curve$time <= 1826))
  add("survey", "svykm", 1 - curve$surv[last], curve$surv[last] * sqrt(curve$varlog[last]))
}
add("survey", "log_rank", coxph(Surv(time, status) ~ rx, colon, w, cluster = centre, ties = "breslow")$rscore)
add("survey", "svylogrank", svylogrank(Surv(time, status) ~ rx, design)[[2]][1])
for (arm in levels(colon$rx)) {
  rate <- svyratio(~status, ~time, subset(design, rx == arm))
  add("survey", "observed rate", coef(rate), SE(rate) / coef(rate))
}
arms <- lapply(c("Obs", "Lev"), function(arm) subset(svydesign(~1, weights = ~w, data = colon), rx == arm))
gap <- diff(sapply(arms, function(arm) coef(svymean(~age, arm))))
add("survey", "age difference", abs(gap) / sqrt(mean(sapply(arms, function(arm) coef(svyvar(~age, arm))))))

# Death in primary biliary cirrhosis, with transplants competing. The row's number breaks the ties.
pbc <- read.csv("resources/pbc.csv")
pbc <- transform(pbc, time = time + id / 1000, cause = c(0, 2, 1)[status + 1], sex = factor(sex, c("m", "f")))
pbc$status <- NULL
add_ate("cause_specific", CSC(Hist(time, cause) ~ sex + age + bili + albumin, pbc), pbc, "sex", 2000)
fine_gray <- FGR(Hist(time, cause) ~ sex + age + bili + albumin, pbc, cause = 1)
for (level in levels(pbc$sex)) {
  everyone <- transform(pbc, sex = factor(level, levels(sex)))
  add("subdistribution", "adjusted risk", mean(predictRisk(fine_gray, everyone, 2000)))
}
curves <- survfit(Surv(time, factor(cause)) ~ sex, pbc)
at <- summary(curves, times = 2000)
add("incidence", "observed risk", at$pstate[, 2], at$std.err[, 2])
add("incidence", "observed time_lost", summary(curves, rmean = 2000)$table[3:4, "rmean"])
add("incidence", "gray", cuminc(pbc$time, pbc$cause, pbc$sex)$Tests[1, "stat"])

# A restricted cubic spline, with age as the time scale.
flchain <- subset(read.csv("resources/flchain.csv"), futime > 0 & sample.yr == 1995)
flchain <- transform(flchain, flc = kappa + lambda, last_age = age + futime / 365.25)
knots <- quantile(log(flchain$flc), c(0.05, 0.35, 0.65, 0.95), type = 2)
basis <- function(x) rcspline.eval(log(x), knots, inclx = TRUE)
fit <- coxph(Surv(age, last_age, death) ~ basis(flc) + sex, flchain, timefix = FALSE)
contrasts <- cbind(sweep(basis(c(3, 5)), 2, basis(2)), 0)
add("spline", "adjusted ratio", contrasts %*% coef(fit), sqrt(diag(contrasts %*% vcov(fit) %*% t(contrasts))))
add("spline", c("overall", "linear"), c(wald(fit, 1:3), wald(fit, 2:3)))
for (value in c(2, 3, 5)) { # from 51, by when every quartile of flc has ten at risk
  curves <- survfit(fit, transform(flchain, flc = value), se.fit = FALSE)
  ends <- summary(curves, times = c(51, 80))$surv
  add("spline", "risk from 51", mean(1 - ends[2, ] / ends[1, ]))
}
write.csv(do.call(rbind, rows), "tests/reference/exposure.csv", row.names = FALSE, quote = FALSE, na = "")
