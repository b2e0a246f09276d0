notes_on <- function(fit) paste(describe_lost_weight(fit), collapse = " ")

trial_data <- function(n = 400, seed = 1) {
  withr::local_seed(seed)
  data <- data.frame(
    x = rnorm(n), arm = gl(2, 1, n, c("control", "treated")), site = gl(20, n / 20)
  )
  cbind(data, y = data$x + rnorm(n))
}

test_that("a missing curve is named with its numbers, at any eps and in chunks", {
  fit <- owl_lm(density ~ conc, DNase)
  expect_identical(unname(weights(fit) < 0.5), DNase$conc > 6)
  note <- "100% lies in the 25% of the rows where `conc` is 6.25 or more.*curve"
  expect_match(notes_on(fit), note)
  expect_match(notes_on(owl_lm(density ~ conc, owl_chunks(list(DNase), identity))), note)
  expect_match(notes_on(update(fit, eps = 0.1)), "where `conc` is 12.5 or more")
  expect_match(paste(capture.output(summary(fit)), collapse = " "), "`conc`.*below the fit")
})

test_that("an arm, a group, both ends and the fitted values are each named", {
  data <- trial_data()
  responders <- transform(data, y = y + 8 * (arm == "treated" & 1:400 %% 5 == 0))
  expect_match(
    notes_on(owl_lm(y ~ x + arm, responders)), "50% of the rows where `arm` is \"treated\""
  )
  noisy <- transform(data, y = y + 12 * (site == 3) * (-1:2))
  by_site <- list(
    owl_lm(y ~ x, noisy, absorb = ~site), owl_lmer(y ~ x + (1 | site), noisy),
    owl_lm(y ~ x, noisy, cluster = ~site)
  )
  for (fit in by_site) {
    expect_match(notes_on(suppressWarnings(fit)), "5% of the rows where `site` is \"3\"")
  }
  curved <- transform(data, y = y + 3 * x^2)
  expect_match(
    notes_on(owl_lm(y ~ x + arm, curved, 0.1)), "`x` is -[0-9.]+ or less, or [0-9.]+ or more"
  )
  wide <- regression_data(1000, 6, 0)
  wide$y <- rowSums(wide[-1]) + wide$y / 20 + 10 * (rowSums(wide[-1]) > 4)
  expect_match(notes_on(owl_lm(y ~ ., wide)), "with the highest fitted values")
})

test_that("errors at random seldom point anywhere", {
  pointed <- vapply(1:60, function(seed) {
    data <- trial_data(200, seed)
    data$y <- data$y + 9 * withr::with_seed(-seed, sample(-1:1, 200, TRUE, c(1, 18, 1)))
    grepl("Of the lost", notes_on(suppressWarnings(owl_lm(y ~ x + arm, data, cluster = ~site))))
  }, NA)
  expect_lte(mean(pointed), 0.1)
  expect_identical(notes_on(owl_lm(y ~ x + arm, trial_data())), "")
})

test_that("the notes give the side, the share of the total, and a spread that is not normal", {
  phones <- owl_lm(calls ~ year, MASS::phones)
  share <- round(100 * sum(MASS::phones$calls[15:21]) / sum(MASS::phones$calls))
  expect_match(
    notes_on(phones), paste0("above the fit, and it holds ", share, "% of the total of `calls`")
  )
  data <- trial_data(1000)
  expect_match(
    notes_on(owl_lm(x + (y - x) * exp(x / 2) ~ x, data, 0)), "times as large at high fitted"
  )
  expect_match(notes_on(owl_lm(x - exp(y - x) ~ x, data, 0.02)), "skewed to the left")
})

test_that("a frequency table has the notes of its rows in full", {
  table <- transform(as.data.frame(DNase), n = 1 + (conc < 1))
  full <- owl_lm(density ~ conc, table[rep(1:176, table$n), ])
  expect_match(notes_on(full), "conc")
  expect_identical(
    notes_on(owl_lm(density ~ conc, table, weights = n, weight_type = "frequency")), notes_on(full)
  )
})
