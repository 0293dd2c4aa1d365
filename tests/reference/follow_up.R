# Writes follow_up.csv: Cox models of endpoints, landmarks and covariates that change, with R's own tmerge. It
# also exports the columns of three data sets that the tests use.
# Usage, from the project's folder: Rscript tests/reference/follow_up.R
library(survival)
save <- function(table, name) write.csv(table, file.path("tests/reference", name), row.names = FALSE, na = "")
save(rotterdam[c("rtime", "recur")], "rotterdam_recurrences.csv")
save(pbcseq[c("id", "day", "bili", "protime", "platelet")], "pbcseq.csv")
stanford <- transform(jasa, id = seq_len(nrow(jasa)), age = round(age, 2))
save(stanford[c("id", "accept.dt", "tx.date", "fu.date", "fustat", "age", "surgery")], "stanford.csv")

values <- list()
add <- function(case, found) values[[case]] <<- data.frame(case, position = seq_along(found), value = signif(c(found), 10))
add_fit <- function(case, model, data, ...) {
  fit <- do.call(coxph, list(model, data, control = coxph.control(eps = 1e-12, toler.chol = 1e-14, iter.max = 50), ...))
  add(case, coef(fit))
  add(paste0(case, "_se"), sqrt(diag(vcov(fit))))
}

first <- with(rotterdam, data.frame(age, nodes, event = pmax(recur, death), time = ifelse(recur == 1, rtime, ifelse(death == 1, dtime, pmin(rtime, dtime)))))
add_fit("rotterdam", Surv(pmin(time, 1826), event * (time <= 1826)) ~ age + nodes, first)

trial <- transform(pbc[1:312, c("id", "time", "status", "age", "bili")], w = 0.5 + id %% 7 / 3)
labs <- tmerge(trial, trial, id = id, death = event(time, status == 2))
labs <- suppressWarnings(tmerge(labs, pbcseq, id = id, bili = tdc(day, bili), protime = tdc(day, protime), platelet = tdc(day, platelet)))
model <- Surv(tstart, tstop, death) ~ age + log(bili) + log(protime)
add_fit("pbc", model, labs)
add_fit("pbc_robust", model, labs, cluster = labs$id)
add_fit("pbc_weighted", model, labs, cluster = labs$id, weights = labs$w)
add_fit("pbc_platelets", Surv(tstart, tstop, death) ~ age + platelet, labs)
add_fit("pbc_landmark", Surv(pmin(time - 730, 1826), status == 2 & time <= 2556) ~ age + log(bili) + log(protime), subset(labs, tstart <= 730 & tstop > 730))

followed <- subset(transform(stanford, days = as.numeric(fu.date - accept.dt), wait = as.numeric(tx.date - accept.dt)), days > 0)
grafts <- tmerge(followed, followed, id = id, death = event(days, fustat), grafted = tdc(wait))
add_fit("stanford", Surv(tstart, tstop, death) ~ age + surgery + grafted, grafts)
save(do.call(rbind, values), "follow_up.csv")
