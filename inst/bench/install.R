# The processor time of R CMD INSTALL, beside that of release 0.1.0: Rscript inst/bench/install.R
# It needs the git history, and builds the last commit.
source("inst/results/helper-report.R")

install_seconds <- function(commit) {
  folder <- tempfile()
  library <- file.path(folder, "library")
  dir.create(library, recursive = TRUE)
  on.exit(unlink(folder, recursive = TRUE))
  archive <- file.path(folder, "owl.tar")
  stopifnot(system2("git", c("archive", "--prefix=owl/", "-o", archive, commit)) == 0L)
  utils::untar(archive, exdir = folder)
  arguments <- c("CMD", "INSTALL", "-l", library, file.path(folder, "owl"))
  time <- system.time(
    status <- system2(file.path(R.home("bin"), "R"), arguments, stdout = FALSE, stderr = FALSE)
  )
  stopifnot(status == 0L)
  time[["user.child"]] + time[["sys.child"]]
}

seconds <- vapply(c("HEAD", "89ae03c"), install_seconds, 0)
report(name = "speed-install", data.frame(
  seconds = seconds[[1L]], `seconds for 0.1.0` = seconds[[2L]],
  ratio = seconds[[1L]] / seconds[[2L]], check.names = FALSE
))
