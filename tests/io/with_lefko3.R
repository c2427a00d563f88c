# Rscript with_lefko3.R OURS THEIRS
# Runs lefko3 on the objects that write_rds put in OURS, and saves lefko3's own objects in THEIRS.
suppressPackageStartupMessages(library(lefko3))
paths <- commandArgs(trailingOnly = TRUE)
ours <- readRDS(paths[1])
stages <- c("stage3", "stage2", "stage1")

stageframe <- sf_create(
  sizes = c(0, 0, 2, 14), stagenames = c("seed", "dormant", "small", "large"), binhalfwidth = c(0, 0.5, 1.5, 10.5),
  repstatus = c(0, 0, 1, 1), obsstatus = c(0, 0, 1, 1), matstatus = c(0, 1, 1, 1), immstatus = c(1, 0, 0, 0),
  propstatus = c(1, 0, 0, 0), indataset = c(0, 1, 1, 1)
)
hfv <- verticalize3(
  ours$census, noyears = 4, firstyear = 2004, individcol = "plantid", patchidcol = "patch", blocksize = 4,
  sizeacol = "Inf2.04", sizebcol = "Inf.04", sizeccol = "Veg.04", repstracol = "Inf.04", repstrbcol = "Inf2.04",
  fecacol = "Pod.04", stageassign = stageframe, stagesize = "sizeadded", NRasRep = TRUE, NAas0 = TRUE
)
supplement2 <- supplemental(
  historical = FALSE, stageframe = stageframe, stage3 = c("seed", "small", "seed"), stage2 = c("seed", "seed", "rep"),
  givenrate = c(0.2, 0.05, NA), multiplier = c(1, 1, 3), type = c("S", "S", "R")
)

# The builders get pylefko's tables.
raw2 <- function(data, ...) rlefko2(data, ours$stageframe, stages = stages[1:2], supplement = ours$supplement2, ...)
raw3 <- function(...) rlefko3(ours$hfv, ours$stageframe, stages = stages, supplement = ours$supplement3, ...)
models <- modelsearch(
  ours$hfv, historical = FALSE, approach = "glm", suite = "size", vitalrates = c("surv", "obs", "size", "fec"),
  size = c("size3added", "size2added"), sizedist = "poisson", fecdist = "poisson", global.only = TRUE, quiet = TRUE
)
theirs <- list(
  stageframe = stageframe, hfv = hfv, supplement2 = supplement2,
  raw = raw2(ours$hfv), raw_historical = raw3(sparse_output = TRUE), raw_devries = raw3(format = "deVries"),
  raw_leslie = rleslie(ours$hfv), raw_list = raw2(ours$replicates),
  raw_agestage = arlefko2(ours$hfv, ours$stageframe, stages = stages[1:2], supplement = ours$supplement2),
  fitted = flefko2(stageframe = ours$stageframe, supplement = ours$supplement2, modelsuite = models, data = ours$hfv),
  replicates = bootstrap3(hfv, reps = 2)
)
theirs$mean <- lmean(theirs$raw)
theirs$imported <- create_lM(theirs$raw$A, stageframe, UFdecomp = TRUE, entrystage = 1)

# The analyses get pylefko's matrices.
theirs$analyses <- lapply(ours$matrices, function(mpm) {
  capture.output(summary(mpm))
  mean <- lmean(mpm)
  elasticities <- elasticity3(mpm)
  by_state <- if (is.null(elasticities$h_elasmats)) elasticities$ah_elasmats else elasticities$h_elasmats
  list(
    growth = lambda3(mpm), mean = mean,
    elasticity = data.frame(cell = as.vector(by_state[[1]])),
    projection = data.frame(size = as.vector(projection3(mpm, times = 5, quiet = TRUE)$pop_size[[1]]))
  )
})
saveRDS(theirs, paths[2])
