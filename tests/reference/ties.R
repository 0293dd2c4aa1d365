# Writes ties.csv: Efron's rule on times in whole years, and censoring curves by group. It also exports the
# columns of two data sets that the tests use.
# Usage, from the project's folder: Rscript tests/reference/ties.R
library(survival)
library(cmprsk)
save <- function(table, name) write.csv(table, file.path("tests/reference", name), row.names = FALSE, na = "")
deaths <- colon[colon$etype == 2, c("id", "time", "status", "rx", "sex", "age", "node4")]
save(deaths, "colon.csv")
save(rotterdam[setdiff(names(rotterdam), c("pid", "rtime", "recur"))], "rotterdam.csv")

values <- list()
add <- function(case, found) values[[case]] <<- data.frame(case, position = seq_along(found), value = signif(c(found), 10))
add_fit <- function(case, fit) {
  add(case, coef(fit))
  add(paste0(case, "_se"), sqrt(diag(vcov(fit))))
}
exact <- coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 50)
deaths <- transform(deaths, years = ceiling(time / 365.25), w = 0.5 + id %% 7 / 3, centre = id %% 40)
deaths$entry <- pmin(deaths$id %% 3, deaths$years - 1)
model <- Surv(years, status) ~ rx + node4
plain <- coxph(model, deaths, control = exact)
add_fit("plain", plain)
add_fit("strata", coxph(update(model, . ~ . + strata(sex)), deaths, control = exact))
add_fit("sampled", coxph(model, deaths, weights = w, robust = TRUE, control = exact))
add_fit("clusters", coxph(model, deaths, cluster = centre, control = exact))
add_fit("entry", coxph(Surv(entry, years, status) ~ rx + node4, deaths, control = exact))
add_fit("all", coxph(Surv(entry, years, status) ~ rx + node4 + strata(sex), deaths, weights = w, cluster = centre, control = exact))
cut <- survSplit(Surv(years, status) ~ ., deaths, cut = 2, episode = "period")
add_fit("periods", coxph(Surv(tstart, years, status) ~ rx + I(node4 * (period == 1)) + I(node4 * (period == 2)), cut, control = exact))
add("survival", summary(survfit(plain, deaths[1, ]), times = 1:5)$surv)
add("zph", cox.zph(plain)$table[, "chisq"])
add("martingale", residuals(plain)[1:20])
add("dfbeta", residuals(plain, "dfbeta")[1:20, 3])
add("scores", c(coxph(Surv(years, status) ~ rx, deaths)$score, coxph(Surv(years, status) ~ node4, deaths)$score))
# The grouped likelihood is a binary regression of each year at risk. The years with no death say nothing.
yearly <- survSplit(Surv(years, status) ~ ., deaths, cut = 1:9)
yearly <- subset(yearly, ave(status, years) > 0)
grouped <- glm(status ~ 0 + factor(years) + rx + node4, binomial("cloglog"), yearly, control = list(epsilon = 1e-14, maxit = 50))
add("grouped", tail(coef(grouped), 3))
add("grouped_se", tail(sqrt(diag(vcov(grouped))), 3))
add("grouped_survival", cumprod(1 - predict(grouped, data.frame(years = 1:5, rx = deaths$rx[1], node4 = deaths$node4[1]), "response"))[c(1, 2, 5)])

pbc <- read.csv("resources/pbc.csv")
terms <- c("age", "bili", "albumin", "edema")
add("cengroup", crr(pbc$time, pbc$status, pbc[terms], failcode = 2, cengroup = pbc$id %/% 110, gtol = 1e-12, maxiter = 50)$coef)
add("gray", cuminc(pbc$time %/% 100, pbc$status, pbc$id %% 3)$Tests["2", "pv"])
add("gray_strata", cuminc(pbc$time, pbc$status, pbc$sex, pbc$edema)$Tests["2", "pv"])
add("log_rank_strata", survdiff(Surv(time, status == 2) ~ sex + strata(edema), pbc)$pvalue)
save(do.call(rbind, values), "ties.csv")
