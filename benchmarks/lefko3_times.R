# Times an installed lefko3 on the inputs that run.py wrote to a folder. Prints: name, seconds, peak MB.
suppressMessages(library(lefko3))
arguments <- commandArgs(trailingOnly = TRUE)
input <- function(name) readRDS(file.path(arguments[1], paste0(name, ".rds")))
wanted <- arguments[-1]

peak_megabytes <- function() {
  status <- if (file.exists("/proc/self/status")) readLines("/proc/self/status") else "VmHWM: NA"
  suppressWarnings(as.numeric(gsub("[^0-9]", "", grep("VmHWM", status, value = TRUE)))) * 1024 / 1e6
}

timed <- function(name, call) {
  started <- proc.time()[["elapsed"]]
  capture.output(result <- suppressMessages(suppressWarnings(call)))
  cat("TIME", name, proc.time()[["elapsed"]] - started, peak_megabytes(), "\n")
  invisible(result)
}

rates <- c("surv", "obs", "size", "repst", "fec")
hfv <- input("cypripedium")
search <- function(historical) {
  modelsearch(hfv, historical = historical, suite = "main", vitalrates = rates, patch = "patchid", quiet = TRUE,
              size = c("size3added", "size2added", "size1added"), sizedist = "negbin", size.trunc = TRUE,
              fecdist = "poisson", fec.zero = TRUE)
}

if ("bootstrap" %in% wanted) {
  timed("bootstrap", lambda3(lmean(flefko2(stageframe = input("stageframe"), supplement = input("supplement2"),
                                           modelsuite = search(FALSE), data = hfv))))
}
if ("lathyrus" %in% wanted) {
  timed("lathyrus", modelsearch(input("lathyrus"), historical = FALSE, suite = "main", vitalrates = rates,
                                juvestimate = "Sdl", juvsize = TRUE, sizedist = "gaussian", fecdist = "negbin",
                                fec.zero = TRUE, quiet = TRUE))
}
needs_matrices <- any(c("flefko3", "lambda3", "slambda3", "elasticity3") %in% wanted)
if (needs_matrices || "search" %in% wanted) models <- timed("search", search(TRUE))
if (needs_matrices) {
  mpm <- timed("flefko3", flefko3(stageframe = input("stageframe"), supplement = input("supplement3"),
                                  modelsuite = models, data = hfv, sparse_output = TRUE))
  timed("lambda3", lambda3(mpm))
  patch <- subset_lM(mpm, patch = "A")
  timed("slambda3", slambda3(patch, times = 10000))
  timed("elasticity3", elasticity3(patch, stochastic = TRUE, times = 200))
}
