# Writes checks.csv. Usage, from the project's folder: Rscript tests/reference/checks.R
library(survival)
veteran <- read.csv("resources/veteran.csv")
veteran$celltype <- relevel(factor(veteran$celltype), "large")
veteran$weight <- 1 + seq_len(nrow(veteran)) %% 3
heart <- read.csv("tests/reference/heart.csv")
rows <- list()
keep <- function(case, values) rows[[case]] <<- data.frame(case, name = names(values), value = signif(unname(values), 10))
cox <- function(model, data = veteran, ...) coxph(model, data, ties = "breslow", model = TRUE, ...)
zph <- function(case, fit) keep(case, cox.zph(fit)$table[, "chisq"])

plain <- cox(Surv(time, status) ~ trt + celltype + karno + diagtime + age + prior)
zph("zph", plain)
zph("zph_strata", cox(Surv(time, status) ~ karno + age + strata(celltype)))
zph("zph_repeated", cox(Surv(time, status) ~ karno + age, veteran[rep(seq_len(nrow(veteran)), veteran$weight), ]))
zph("zph_entry", cox(Surv(start, stop, event) ~ age + year + surgery + transplant, heart))
for (kind in c("martingale", "deviance")) keep(kind, residuals(plain, kind)[1:12])
keep("dfbeta_karno", residuals(plain, "dfbeta")[1:12, 5])

bent <- cox(Surv(time, status) ~ age + splines::ns(karno, knots = quantile(karno, c(0.35, 0.65)),
  Boundary.knots = quantile(karno, c(0.05, 0.95))))
line <- cox(Surv(time, status) ~ age + karno)
start <- qr.solve(cbind(1, model.matrix(bent)), model.matrix(line) %*% coef(line))[-1]
keep("linear", c(karno = coxph(Surv(time, status) ~ model.matrix(bent), veteran, init = start, ties = "breslow")$score))

terms <- cox(Surv(time, status) ~ log(karno) + sqrt(diagtime) + age + I(age^2) + trt + celltype + trt:celltype)
keep("terms", coef(terms))
keep("terms_se", sqrt(diag(vcov(terms))))

pieces <- survSplit(Surv(time, status) ~ ., cbind(veteran, id = seq_len(nrow(veteran))), cut = c(30, 100), episode = "period")
for (k in 1:3) pieces[[paste0("karno", k)]] <- pieces$karno * (pieces$period == k)
periods <- cox(Surv(tstart, time, status) ~ karno1 + karno2 + karno3 + age, pieces)
keep("periods", coef(periods))
keep("periods_se", sqrt(diag(vcov(periods))))
keep("periods_robust_se", sqrt(diag(vcov(coxph(formula(periods), pieces, ties = "breslow", cluster = id)))))
patient <- data.frame(id = 1, tstart = c(0, 30, 100), time = c(30, 100, 999), status = 0, age = 69,
  karno1 = c(60, 0, 0), karno2 = c(0, 60, 0), karno3 = c(0, 0, 60))
curve <- survfit(periods, patient, id = id)
keep("periods_curve", c(setNames(summary(curve, c(20, 100, 200))$surv, c(20, 100, 200)), median = unname(quantile(curve, 0.5)$quantile)))
write.csv(do.call(rbind, rows), "tests/reference/checks.csv", row.names = FALSE, quote = FALSE)
