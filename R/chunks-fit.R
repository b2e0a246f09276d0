# Fitting a regression to cached chunks. Only parameters go out, and sums come back.
#
# A `model` is what a worker needs beside its rows: the `family`, the `basis`, and
# the sample's `level` and floors, which all chunks must share.

shared_settings <- c("resolution", "step", "least_dispersion")

fit_chunks <- function(call, formula, family, chunks, eps, cluster, na_action, contrasts, control,
                       start) {
  draw_seeds <- function() sample.int(.Machine$integer.max, length(chunks$sources))
  chunks[c("directory", "seeds")] <- list(getwd(), keeping_seed(draw_seeds()))
  store <- open_store(chunks, control)
  on.exit(store$close())
  recipe <- list(
    terms = formula, call = row_arguments(call), na_action = na_action,
    family = family %||% stats::gaussian()
  )
  design <- prepare_chunks(store, chunks, recipe, cluster, contrasts, control)
  # The user's stream moves on only if the reader used the seeds.
  if (design$random) draw_seeds() else chunks$seeds <- NULL
  store$items <- store$items[design$used_rows > 0]
  n <- sum(design$used_rows)

  prior <- design$response$prior
  model <- list(family = recipe$family, basis = design$basis, used = if (!all(prior > 0)) prior > 0)
  sample <- chunk_working(design, model)
  model <- c(
    model[c("family", "basis")], sample[intersect(c("level", shared_settings), names(sample))]
  )
  guess <- solve_sample(sample, eps, start, design$whole, control)
  if (guess$rule == "auto" && !design$whole) guess <- with_full_excess(guess, store, model, n)
  solution <- solve_chunks(store, sample, model, guess, control)
  new_chunked_fit(solution, store, design, sample, model, family, chunks, call, control)
}

chunk_working <- function(rows, model) {
  working <- if (is_linear(model$family)) {
    linear_working_data(rows$x, rows$response, model)
  } else {
    glm_working_data(rows$x, rows$response, model, model$family)
  }
  utils::modifyList(working, model[intersect(shared_settings, names(model))])
}

# The sample's solution, with its `problem`. Its `eps` is the radius for all rows.
solve_sample <- function(sample, eps, start, whole, control) {
  linear <- is.null(sample$family)
  problem <- if (linear) linear_problem(sample, control) else glm_problem(sample, control)
  if (!is.null(start)) {
    start <- if (linear) linear_start(start, sample) else glm_start(start, sample)
  }
  padded <- if (whole || !is.numeric(eps)) eps else core_padded_radius(eps, problem$n)
  solution <- solve_problem(problem, padded, start)
  if (is.numeric(eps)) solution$eps <- eps
  c(solution, list(problem = problem))
}

# The sample says what the model's tail is; all the rows are counted against it.
with_full_excess <- function(guess, store, model, n) {
  if (guess$problem$has_tail(guess)) {
    tail <- guess$problem$tail(guess)
    excess <- tail_excess(tail, n, function(cuts) {
      add_up(
        store$pass(count_surprises, model, tail$theta %||% guess$theta, cuts, !is.null(tail$theta))
      )
    })
    guess$tuning <- rbind(guess$tuning, data.frame(eps = guess$eps, excess = excess))
    guess$eps <- min(excess, guess$largest)
  }
  guess
}

count_surprises <- function(item, model, theta, cuts, binary) {
  working <- chunk_working(get_part(item, "rows"), model)
  surprise <- if (is_linear(model$family)) {
    dithered_squares(list(theta = theta, status = "converged"), working)
  } else if (has_dispersion(model$family)) {
    row_squares(working, theta)
  } else {
    -row_loglik(working, theta)
  }
  as.double(count_above(if (binary) surprise / working$prior else surprise, cuts))
}

most_blocks <- function(store) min(max(2e5 %/% length(store$items), 64), 2000)

chunk_loglik <- function(item, model, theta, most) {
  loglik <- row_loglik(chunk_working(get_part(item, "rows"), model), theta)
  put_part(item, "loglik", loglik)
  first_blocks(loglik, most)
}

# A chunk's rows with their `working` data, `loglik` and `weights` under a solution.
weighed_rows <- function(rows, model, solution) {
  rows$working <- chunk_working(rows, model)
  rows$loglik <- row_loglik(rows$working, solution$theta)
  rows$weights <- threshold_weights(rows$loglik, solution)
  rows
}

chunk_sums <- function(item, model, theta, step) {
  core_sums(chunk_working(get_part(item, "rows"), model), theta, step)
}

# Runs the core's loop, with passes over the chunks as its weight step.
solve_chunks <- function(store, sample, model, guess, control) {
  eps <- guess$eps
  step <- list(lower = -Inf, upper = Inf, slack = FALSE, slope = NA_real_, converged = TRUE)
  weigh <- function(theta) {
    if (eps > 0) {
      first <- store$pass(chunk_loglik, model, theta, most_blocks(store))
      step <<- chunk_thresholds(store, first, eps, most_blocks(store))
    }
    add_up(store$pass(chunk_sums, model, theta, step))
  }
  solution <- core_solve_blocks(sample, weigh, guess$theta, core_settings(control, tol = 1e-8))
  solution <- c(solution, list(eps = eps, step = step, rule = guess$rule, tuning = guess$tuning))
  check_solved(solution, guess$problem)
}

new_chunked_fit <- function(solution, store, design, sample, model, family, chunks, call, control) {
  n <- sum(design$used_rows)
  recipe <- design$recipe
  sampled <- c(solution, list(loglik = row_loglik(sample, solution$theta)))
  sampled$weights <- threshold_weights(sampled$loglik, solution)
  totals <- chunk_totals(store, model, solution, n)
  linear <- is_linear(model$family)
  rank <- ncol(sample$x)
  raw <- if (linear) raw_sigma(solution)^2 else raw_dispersion(solution, model$family)
  dispersion <- if (design$whole) {
    if (linear) linear_sigma(sampled, sample)^2 else glm_dispersion(sampled, sample)
  } else {
    chunk_dispersion(totals, raw, solution$eps, model$family, n, rank)
  }
  fit <- new_fit(
    c("owl_chunked", if (linear) "owl_lm", if (!is.null(family)) "owl_glm", "owl_regression"),
    solution, call, control,
    coefficients = if (linear) {
      linear_coefficients(solution$theta, sample)
    } else {
      from_basis(solution$theta[seq_len(rank)], model$basis, sample$names)
    },
    sigma = sqrt(dispersion), sigma_raw = sqrt(raw), dispersion = if (!is.null(family)) dispersion,
    family = family,
    terms = recipe$terms, basis = model$basis, assign = attr(design$x, "assign"),
    contrasts = recipe$contrasts,
    xlevels = stats::.getXlevels(recipe$terms, design$frame), rank = rank, df.residual = n - rank,
    n = n, n_incomplete = design$incomplete, n_clusters = totals$clusters,
    weight_counts = totals$weight_counts,
    covariances = totals$covariances, passes = store$passes, chunks = chunks, sizes = design$sizes,
    recipe = recipe, shared = model
  )
  switch(solution$status,
    collapsed = warn_regression_collapse(
      row_squares(sample, solution$theta), design$response$y
    ),
    separated = warn_separation(fit, sampled, sample),
    warn_lost_levels(level_labels(totals$levels, lapply(totals$level_counts, is_lost_level)))
  )
  fit
}

chunk_dispersion <- function(totals, raw, eps, family, n, rank) {
  if (!has_dispersion(family) || raw == 0) {
    return(raw)
  }
  if (eps == 0) {
    return((if (is_linear(family)) raw * n else totals$pearson) / (n - rank))
  }
  blocks <- totals$squares
  # A block that holds both clean rows and gross outliers counts as clean.
  squares <- pmin(blocks[, "mean"], blocks[, "least"] + 2)
  dispersion_at(
    raw * variance_factor(squares, eps, spent = rank, counts = blocks[, "count"]), family
  )
}
