# Sorted so that the first chunk holds every outlier, and level "rare" is in one chunk.
chunk_data <- function() {
  data <- glm_data(3000)
  data[1:150, c("level", "count", "size")] <- data[1:150, c("level", "count", "size")] + 60
  data$kind <- c(rep(c("b", "a"), 1490), rep("rare", 20))
  data$id <- rep(1:40, 75)
  data$x2[c(7, 2000)] <- NA
  data
}

local_chunks <- function(data, sizes = c(400, 1, 1599, 1000), sample_size = 500,
                         env = parent.frame()) {
  folder <- withr::local_tempdir(.local_envir = env)
  cache <- withr::local_tempdir(.local_envir = env)
  pieces <- split(data, rep(seq_along(sizes), sizes))
  files <- file.path(folder, paste0("part", seq_along(sizes), ".rds"))
  Map(saveRDS, pieces, files)
  owl_chunks(files, readRDS, sample_size, cache)
}

expect_like_memory <- function(call, data, chunks, env = parent.frame()) {
  whole <- eval(call, list(rows = data), env)
  fit <- eval(call, list(rows = chunks), env)
  expect_true(fit$converged)
  expect_equal(coef(fit), coef(whole), tolerance = 1e-7, floor = 0.3)
  expect_equal(vcov(fit), vcov(whole), tolerance = 1e-6)
  expect_equal(vcov(fit, "HC0"), vcov(whole, "HC0"), tolerance = 1e-6)
  expect_equal(glance(fit), glance(whole), tolerance = 1e-5)
  expect_length(list.files(chunks$cache, recursive = TRUE, include.dirs = TRUE), 0)
  invisible(fit)
}

chunk_models <- expression(
  owl_lm(level ~ x1 + x2 + kind, rows, 0),
  owl_lm(level ~ x1 + x2 + kind, rows, 149 / 2998),
  owl_lm(
    level ~ x1 * kind + factor(w), rows, 0.1,
    weights = w - 0.5, offset = o, cluster = ~id, weight_type = "precision"
  ),
  owl_lm(
    level ~ x1 + I(2 * x1) + I(id == 1 & o < 0.02), rows, 0.07,
    subset = w > 1,
    weights = w * (id != 2), weight_type = "precision"
  ),
  owl_glm(count ~ x1 + x2 + kind, poisson, rows, 0.07),
  owl_glm(count ~ x1 + x2, poisson, rows, 0.45),
  owl_glm(factor(label) ~ x1 + kind, binomial("probit"), rows, 0.01),
  owl_glm(cbind(yes, 10 - yes) ~ x1, binomial, rows, 0.03),
  owl_glm(size ~ x1 + x2, Gamma("log"), rows, 0.07),
  owl_glm(size ~ x1 + x2, Gamma("log"), rows, 0)
)

test_that("chunks give the in-memory coefficients and covariance", {
  data <- chunk_data()
  chunks <- local_chunks(data)
  for (call in chunk_models) expect_like_memory(call, data, chunks)
})

test_that("two workers give the same, with the user's globals", {
  data <- chunk_data()
  chunks <- local_chunks(data)
  local_workers()
  for (call in chunk_models[c(3, 5)]) expect_like_memory(call, data, chunks)
  assign("owl_test_power", 2, globalenv())
  withr::defer(rm("owl_test_power", envir = globalenv()))
  chunks$read <- evalq(function(path) transform(readRDS(path), z = o^owl_test_power), globalenv())
  formula <- evalq(level ~ z + I(x1^owl_test_power), globalenv())
  fit <- expect_like_memory(quote(owl_lm(formula, rows, 0.07)), transform(data, z = o^2), chunks)
  expect_identical(nrow(owl_outliers(fit)), as.integer(glance(fit)$n.downweighted))
})

test_that("thresholds are exact when chunks must be summarised", {
  withr::local_seed(1)
  inputs <- list(
    -rt(9000, 2)^2, round(rnorm(9000)), c(rep(-Inf, 450), rnorm(8550)), -10^runif(9000, -2, 12)
  )
  for (loglik in inputs) {
    store <- open_store(owl_chunks(1:3, identity), owl_control())
    pieces <- split(loglik, rep(1:3, c(5000, 3990, 10)))
    Map(put_part, store$items, "loglik", lapply(pieces, function(piece) list(loglik = piece)))
    for (eps in c(0.05, 0.1234, 0.6)) {
      before <- store$passes
      settings <- core_settings(owl_control(), eps)
      step <- chunk_thresholds(store, lapply(pieces, value_runs, 64), settings, 64)
      expect_lte(store$passes - before, 4)
      expect_near(
        threshold_weights(loglik, list(eps = eps, step = step)), owl_weights(loglik, eps)$weights,
        1e-9 + 1e-15 * abs(step$lower)
      )
    }
    store$close()
  }
})

test_that("terms with a basis agree across chunks, and others that mix rows are refused", {
  data <- chunk_data()
  formula <- level ~ poly(x1, 2) + scale(o)
  expect_like_memory(
    quote(owl_lm(formula, rows, 0.07)), data, local_chunks(data, sample_size = 3000)
  )
  chunks <- local_chunks(data)
  expect_equal(
    predict(owl_lm(formula, chunks, 0.07), data[1:9, ], se.fit = TRUE),
    predict(owl_lm(formula, data, 0.07), data[1:9, ], se.fit = TRUE),
    tolerance = 1e-5
  )
  expect_owl_error(owl_lm(level ~ I(x1 - mean(x1)), chunks, 0), "argument", "mean\\(x1\\)")
  expect_owl_error(owl_lm(level ~ x1, chunks, 0, subset = 1:50), "argument", "own row")
})

test_that("\"auto\" counts the outliers of all chunks, and each is traced to its source", {
  data <- chunk_data()
  chunks <- local_chunks(data)
  models <- list(
    list(I(level - exp(1 + 0.4 * x1 + 0.5 * x2)) ~ x1, gaussian),
    list(size ~ x1 + x2, Gamma("log")),
    list(count ~ x1 + x2, poisson)
  )
  for (model in models) {
    fit <- owl_glm(model[[1]], model[[2]], chunks)
    expect_near(fit$eps, owl_glm(model[[1]], model[[2]], data)$eps, 0.005)
  }
  expect_lt(owl_glm(label ~ x1 + x2, binomial, chunks)$eps, 0.003)
  fit <- owl_lm(level ~ x1 + x2, chunks, 0.07)
  whole <- owl_lm(level ~ x1 + x2, data, 0.07, na.action = na.exclude)
  found <- owl_outliers(fit)
  expected <- owl_outliers(whole)
  expect_equal(found$row + c(0, 400, 401, 2000)[match(found$source, chunks$sources)], expected$row)
  shared <- setdiff(names(expected), c("row", "moves", "by_se"))
  expect_equal(found[-(1:2)], expected[shared], tolerance = 1e-6, ignore_attr = TRUE)
  expect_equal(
    unlist(lapply(chunks$sources, function(s) weights(fit, source = s))), unname(weights(whole)),
    tolerance = 1e-6
  )
  expect_output(print(summary(fit)), "2 rows with missing values")
  accessors <- c(weights, fitted, residuals, predict, model.matrix)
  for (method in c(accessors, owl_path, owl_boot, plot, augment)) {
    expect_owl_error(method(fit), "needs_rows", "all rows at once")
  }
})

test_that("each source is parsed once, and empty ones are fine", {
  folder <- withr::local_tempdir()
  files <- file.path(folder, c("a.csv", "blank.csv", "header.csv", "gaps.csv", "b.csv"))
  pieces <- list(cars[1:20, ], NULL, cars[0, ], data.frame(speed = NA, dist = 1:2), cars[21:50, ])
  Map(function(piece, file) {
    if (is.null(piece)) file.create(file) else write.csv(piece, file, row.names = FALSE)
  }, pieces, files)
  reads <- character()
  chunks <- owl_chunks(files, function(path) {
    reads <<- c(reads, path)
    read.csv(path)
  })
  fit <- owl_lm(dist ~ ., chunks, 0.05)
  expect_identical(reads, files[-2])
  expect_equal(coef(fit), coef(owl_lm(dist ~ ., cars, 0.05)))
  expect_identical(weights(fit, source = 4), c(NA_real_, NA_real_))
  write.csv(cars[1:5, ], files[1], row.names = FALSE)
  expect_owl_error(owl_outliers(fit), "source", "a.csv.*changed")
})

test_that("a bad source is named, and leaves no files behind", {
  chunks <- local_chunks(chunk_data())
  good <- readRDS(chunks$sources[3])
  refuse <- function(piece, text) {
    saveRDS(piece, chunks$sources[3])
    expect_owl_error(owl_lm(level ~ x1, chunks, 0.07), "source", paste0("part3.rds.*", text))
    expect_length(list.files(chunks$cache, include.dirs = TRUE), 0)
  }
  refuse(good[-1], "lacks `x1`")
  refuse(cbind(good, more = 1), "adds `more`")
  refuse(transform(good, x1 = as.character(x1)), "`x1` as text")
  refuse(as.matrix(good), "must give a data frame")
  refuse(transform(good, x1 = replace(x1, 5, Inf)), "`x1` must be finite")
  unlink(chunks$sources[3])
  expect_owl_error(owl_lm(level ~ x1, chunks), "source", "part3.rds.*could not be read")
  expect_owl_error(owl_chunks(character(), read.csv), "argument", "sources")
})

test_that("degenerate chunked fits are named as in memory", {
  data <- chunk_data()
  data$level[2981:3000] <- 1000 * (1:20)^2
  data$count[2981:3000] <- 0
  fits <- lapply(list(data, local_chunks(data)), function(rows) {
    expect_owl_warning(lost <- owl_lm(level ~ x1 + kind, rows, 0.07), "lost_level", "rare")
    expect_owl_warning(
      separated <- owl_glm(count ~ x1 + kind, poisson, rows, 0.07), "separation", "`kind`"
    )
    expect_owl_warning(collapsed <- owl_lm(I(2 * x1) ~ x1, rows, 0.07), "collapse")
    lapply(list(lost, separated, collapsed), function(fit) unname(sqrt(diag(vcov(fit)))))
  })
  unknown <- c(FALSE, FALSE, FALSE, TRUE)
  expect_identical(lapply(fits[[1]], is.na), list(unknown, unknown, c(TRUE, TRUE)))
  expect_equal(fits[[2]], fits[[1]], tolerance = 1e-4)
})

test_that("a killed worker gives an error, not a fit", {
  skip_on_os("windows")
  chunks <- local_chunks(chunk_data())
  local_workers()
  chunks$read <- evalq(function(path) {
    if (grepl("part4", path)) tools::pskill(Sys.getpid(), tools::SIGKILL)
    readRDS(path)
  }, globalenv())
  expect_owl_error(owl_lm(level ~ x1, chunks, 0.07), "worker", "no result")
  expect_length(list.files(chunks$cache, include.dirs = TRUE), 0)
})

test_that("a database works as sources, with progress", {
  skip_if_not_installed("RSQLite")
  connection <- DBI::dbConnect(RSQLite::SQLite(), ":memory:")
  withr::defer(DBI::dbDisconnect(connection))
  DBI::dbWriteTable(connection, "air", airquality)
  read <- function(month) {
    DBI::dbGetQuery(connection, "SELECT * FROM air WHERE Month = ?", list(month))
  }
  withr::local_options(owl.progress_delay = 0)
  shown <- capture.output(type = "message", {
    fit <- owl_lm(Ozone ~ Temp, owl_chunks(4:9, read), control = owl_control(progress = TRUE))
  })
  expect_equal(coef(fit), coef(owl_lm(Ozone ~ Temp, airquality)))
  expect_match(paste(shown, collapse = ""), "Passes.*100%")
})
