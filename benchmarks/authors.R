# Time Rmpp on one core: Rscript authors.R EVENTS ANSWER WARMUP DRAWS SEED REGISTER
#
# EVENTS has a line of times for each process. ANSWER gets a line with the processor seconds of
# sampling and of registration, then a line of degrees k for each process.
#
# Only `bmpp` is called, with its default prior and grid. It does not return k, so a trace notes k
# and the time as each chain ends. If REGISTER is 0, the run stops after the last chain.

given <- commandArgs(trailingOnly = TRUE)
events <- lapply(strsplit(readLines(given[1]), " "), as.numeric)
setting <- as.list(setNames(as.integer(given[3:6]), c("warmup", "draws", "seed", "register")))
suppressPackageStartupMessages(library(Rmpp))

clock <- function() sum(proc.time()[c("user.self", "sys.self")])
degrees <- list()
note <- function(chain) {
  sampled <<- clock()
  degrees[[length(degrees) + 1]] <<- chain$save.state$thetasave[, "k"]
  if (!setting$register && length(degrees) == length(events)) invokeRestart("enough")
}
trace("BDPdensity", exit = quote(note(returnValue())), where = asNamespace("Rmpp"), print = FALSE)

mcmc <- list(nburn = setting$warmup, nsave = setting$draws, nskip = 0, ndisplay = setting$draws)
set.seed(setting$seed)
started <- clock()
withRestarts(invisible(bmpp(events, mcmc = mcmc, parallel = FALSE)), enough = function() NULL)
seconds <- c(sampled - started, clock() - sampled)
writeLines(vapply(c(list(seconds), degrees), paste, "", collapse = " "), given[2])
