test_that("a partner that lacks a generic or a function cannot stop either package from loading", {
  skip_if_not_installed("callr")
  folder <- withr::local_tempdir()
  code <- c(
    ggplot2 = "autoplot <- function(object, ...) UseMethod('autoplot')",
    marginaleffects = "get_coef <- 1", parsnip = "linear_reg <- 1"
  )
  for (package in names(code)) {
    source <- file.path(withr::local_tempdir(), package)
    dir.create(file.path(source, "R"), recursive = TRUE)
    write.dcf(list(Package = package, Version = "0.0.1"), file.path(source, "DESCRIPTION"))
    writeLines("exportPattern('.')", file.path(source, "NAMESPACE"))
    writeLines(code[[package]], file.path(source, "R", "code.R"))
    callr::rcmd("INSTALL", c("--no-test-load", "-l", folder, source), fail_on_status = TRUE)
  }
  load_all <- function(packages) {
    for (package in packages) suppressMessages(loadNamespace(package))
    fit <- owl::owl_lm(dist ~ speed, datasets::cars)
    c(
      format(utils::packageVersion("ggplot2")),
      tryCatch(ggplot2::autoplot(fit, no_such = 1), error = function(e) class(e)[1])
    )
  }
  for (order in list(c("owl", names(code)), c(names(code), "owl"))) {
    outcome <- callr::r(load_all, list(order), libpath = c(folder, .libPaths()))
    expect_identical(outcome, c("0.0.1", "owl_error_argument"))
  }
})

test_that("the citation has its years, and gives no warning", {
  expect_identical(unlist(expect_silent(citation("owl"))$year), c("2025", "2026"))
})
