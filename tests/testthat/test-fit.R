test_that("fits leave the random stream alone and ignore the number of threads", {
  for (n in c(300, 50000)) {
    data <- regression_data(n, shift = 5)
    withr::local_seed(1)
    before <- .Random.seed
    one <- owl_lm(y ~ ., data)
    expect_identical(.Random.seed, before)
    two <- owl_lm(y ~ ., data, control = owl_control(threads = 2))
    expect_identical(two[c("theta", "weights", "okl")], one[c("theta", "weights", "okl")])
  }
})

test_that("a fit made inside a function is saved without that function's objects", {
  make <- function(degree) {
    ballast <- runif(1e6)
    data <- transform(cars, unused = ballast[1:50])
    owl_lm(dist ~ poly(speed, degree), data, 0.1)
  }
  environment(make) <- globalenv()
  fit <- make(2)
  path <- withr::local_tempfile()
  saveRDS(fit, path, compress = FALSE)
  expect_lt(file.size(path), 3e4)
  skip_if_not_installed("callr")
  again <- callr::r(function(path) {
    fit <- readRDS(path)
    list(owl::owl_path(fit, 0.1)$okl, predict(fit, cars), coef(owl::owl_lm(dist ~ 1, cars, 0)))
  }, list(path))
  expect_equal(again, list(fit$okl, fitted(fit), c(`(Intercept)` = mean(cars$dist))))
})

test_that("a fit from a later format is refused", {
  fit <- owl_lm(dist ~ speed, cars, 0.1)
  expect_identical(fit$format_version, 3L)
  fit$format_version <- 99L
  expect_owl_error(predict(fit), "format", "Update owl")
})

test_that("forking after a threaded fit does not deadlock", {
  skip_on_os("windows")
  skip_if_not_installed("callr")
  okl <- callr::r(function(data) {
    okl <- function(...) owl::owl_lm(y ~ ., data, 0.1, control = owl::owl_control(threads = 2))$okl
    c(okl(), unlist(parallel::mclapply(1:2, okl, mc.cores = 2)))
  }, list(regression_data(10000)), timeout = 120)
  expect_identical(okl, rep(okl[1], 3))
})

test_that("threads work when owl is first loaded in a fork of a process that used OpenMP", {
  skip_on_os("windows")
  for (package in c("callr", "data.table")) skip_if_not_installed(package)
  data <- regression_data(50000)
  forked <- callr::r(function(data) {
    data.table::setDTthreads(2)
    data.table::setorderv(data.table::data.table(a = runif(1e6)), "a")
    job <- parallel::mcparallel(
      coef(owl::owl_lm(y ~ ., data, 0.1, control = owl::owl_control(threads = 2)))
    )
    on.exit(tools::pskill(job$pid, tools::SIGKILL))
    parallel::mccollect(job, wait = FALSE, timeout = 60)[[1]]
  }, list(data))
  expect_identical(forked, coef(owl_lm(y ~ ., data, 0.1)))
})

test_that("an interrupt stops a long search and leaves R usable", {
  search <- function(data, threads) {
    owl::owl_lm(y ~ ., data, 0.3, control = owl::owl_control(starts = 1e6, threads = threads))
  }
  for (threads in 1:2) {
    outcome <- interrupted(search, regression_data(1000, 60), threads)
    expect_identical(outcome, c(in_core = TRUE, usable = TRUE))
  }
})

test_that("printing says what eps was and how many rows lost weight", {
  fit <- owl_lm(y ~ ., regression_data())
  expect_output(print(fit), "eps = 0.1, chosen from.*20 of 200 rows lost weight")
  expect_output(print(update(fit, eps = 0)), "as given.*None of the 200 rows")
})

test_that("fits saved in every format still open whole", {
  for (format in seq_len(fit_format)) {
    saved <- readRDS(test_path("fixtures", sprintf("format-%d.rds", format)))
    expect_gte(length(names(saved$fits)), 7)
    for (kind in names(saved$fits)) {
      results <- method_results(saved$fits[[kind]])
      expected <- Filter(Negate(is.null), saved$results[[kind]])
      # Later releases may add columns, and methods that did not apply.
      for (table in c("glance", "outliers")) {
        expected[[table]] <- as.data.frame(expected[[table]])
        results[[table]] <- as.data.frame(results[[table]])[names(expected[[table]])]
      }
      expect_equal(results[names(expected)], expected, tolerance = 1e-3)
      expect_output(print(summary(saved$fits[[kind]])), "lost weight")
    }
  }
})

test_that("every method gives a saved fit what it gives the upgraded one", {
  withr::local_pdf(NULL)
  generics <- setdiff(own_methods()$generic, c("[", "as.data.frame", "plot", "simulate"))
  for (format in seq_len(fit_format - 1L)) {
    for (fit in readRDS(test_path("fixtures", sprintf("format-%d.rds", format)))$fits) {
      results <- lapply(list(fit, check_fit(fit)), function(fit) {
        lapply(generics, function(generic) {
          shown <- function() utils::capture.output(print(get(generic)(fit)))
          tryCatch(suppressWarnings(shown()), error = function(e) class(e)[1])
        })
      })
      expect_identical(results[[1]], results[[2]])
    }
  }
})

test_that("a saved mixture keeps the standard errors of its candidates", {
  fit <- readRDS(test_path("fixtures", "format-2.rds"))$fits$mixture
  fit$selection$se <- c(3, 2)
  expect_identical(check_fit(fit)$selection$se_from_best, c(3, 2))
})

test_that("a saved fit with a factor of many levels keeps its errors, from left-out residuals", {
  saved <- readRDS(test_path("fixtures", "format-2-levels.rds"))
  expect_equal(diag(vcov(saved$fit)), saved$variances, tolerance = 1e-6)
})
