# Fitting a regression to cached chunks. Only parameters go out, and sums come back.
#
# `shared` is what a worker needs beside its rows: the sample's spec, less its rows.

# Passes under "auto" stop after a step of this many standard errors, which leaves far less to go.
# The shape and the anchor come from the sample, and already move the fit by more.
sampled_tolerance <- 0.1

fit_chunks <- function(call, formula, family, class, chunks, eps, cluster, na_action, contrasts,
                       control, start, neighbourhood, weight_type) {
  draw_seeds <- function() sample.int(.Machine$integer.max, length(chunks$sources))
  chunks[c("directory", "seeds")] <- list(getwd(), keeping_seed(draw_seeds()))
  store <- open_store(chunks, control)
  on.exit(store$close())
  recipe <- list(
    terms = formula, call = row_arguments(call), na_action = na_action,
    family = family %||% stats::gaussian(),
    weight_type = check_weight_type(weight_type, !is.null(call$weights))
  )
  design <- prepare_chunks(store, chunks, recipe, cluster, contrasts, control)
  # The user's stream moves on only if the reader used the seeds.
  if (design$random) draw_seeds() else chunks$seeds <- NULL
  store$items <- store$items[design$used_rows > 0]

  sample <- regression_spec(design$x, design$response, list(
    family = recipe$family, basis = design$basis, used = used_rows(design$response),
    weight_type = design$recipe$weight_type,
    mass_unit = mass_unit(design$moments, design$recipe$weight_type, ncol(design$x))
  ))
  shared <- spec_settings(sample)
  counts <- NULL
  fit_problem(
    regression_problem(sample, control, neighbourhood), eps, call,
    c("owl_chunked", class, "owl_regression"),
    start = regression_start(start, sample),
    solve = function(problem, eps, start) {
      # The sample may hold more than its share of outliers, as in the core's search.
      padded <- if (design$whole || !is.numeric(eps)) eps else core_padded_radius(eps, problem$n)
      guess <- solve_problem(problem, padded, start)
      if (is.numeric(eps)) guess$eps <- eps
      rough <- !design$whole && !is.null(guess$rule_state)
      tol <- max(if (rough) sampled_tolerance / sqrt(sum(design$used_rows)), 1e-8)
      check_solved(solve_chunks(store, sample, shared, guess, control, tol), problem)
    },
    fields = function(solution) {
      totals <- chunk_totals(store, shared, solution, if (design$whole) Inf else most_runs(store))
      counts <<- totals$level_counts
      c(
        regression_fields(solution, sample, totals$scale, family), totals$fields,
        list(
          terms = design$recipe$terms, basis = design$basis, assign = attr(design$x, "assign"),
          contrasts = design$recipe$contrasts, n_incomplete = design$incomplete,
          xlevels = stats::.getXlevels(design$recipe$terms, design$frame), passes = store$passes,
          lost_weight = sample_lost_weight(design, sample, solution),
          chunks = chunks, sizes = design$sizes, recipe = design$recipe, shared = shared,
          spare_events = spare_events(totals$events, design$recipe$terms, ncol(sample$x))
        )
      )
    },
    diagnose = function(fit) {
      rows <- weigh_block(list(spec = sample), fit, NULL)
      warn_irregular_regression(fit, rows, sample, design$response$y, counts)
      if (is.null(recipe$weight_type)) {
        x <- in_basis(design$x, design$basis)
        eta <- linear_predictors(fit$theta, sample, x, design$response$offset)
        warn_not_precisions(design$response, sample$family$linkinv(eta), sample$family, eps)
      }
    }
  )
}

# As describe_lost_weight(), from the rows of the sample.
sample_lost_weight <- function(design, sample, solution) {
  used <- used_rows(design$response)
  frame <- design$frame
  if (!is_regular(solution) || nrow(frame) != nrow(design$x)) {
    return(NULL)
  }
  eta <- linear_predictors(
    solution$theta, sample, in_basis(design$x, design$basis), design$response$offset
  )
  rows <- list(
    observed = design$response$y, eta = eta, prior = design$response$prior,
    residuals = design$response$y - sample$family$linkinv(eta)
  )
  rows <- c(take_rows(rows, used), list(
    weights = robustness_weights(weigh_block(list(spec = sample), solution, NULL)),
    mass = sample[["mass"]], columns = take_rows(predictor_columns(frame), used)
  ))
  lost_weight_sentences(
    rows, regression_likelihood(sample$family), names(frame)[1L], solution$restored
  )
}

# `rows` are from chunk_rows().
chunk_block <- function(rows, shared) {
  spec <- regression_spec(rows$x, rows$response, shared)
  cluster <- if (!is.null(rows$cluster)) exact_text(rows$cluster)
  list(spec = spec, x = spec$x, factors = rows$factors, cluster = cluster)
}

stored_spec <- function(item, shared) {
  rows <- get_part(item, "rows")
  regression_spec(rows$x, rows$response, shared)
}

on_stored_block <- function(item, shared, solution, wanted, work, ...) {
  work(weigh_block(chunk_block(get_part(item, "rows"), shared), solution, wanted), ...)
}

chunk_blocks <- function(store, shared, solution, wanted) {
  list(pass = function(work, ...) store$pass(on_stored_block, shared, solution, wanted, work, ...))
}

# All chunks together report some 200,000 values.
most_runs <- function(store) min(max(2e5 %/% length(store$items), 64), 2000)

chunk_loglik <- function(item, shared, theta, most) {
  spec <- stored_spec(item, shared)
  loglik <- row_loglik(spec, theta)
  put_part(item, "loglik", list(loglik = loglik, mass = spec[["mass"]]))
  value_runs(loglik, most, spec[["mass"]])
}

chunk_sums <- function(item, shared, ...) core_sums(stored_spec(item, shared), ...)

# Runs the core's loop from the sample's solution, with passes over the chunks as its weight step.
solve_chunks <- function(store, sample, shared, guess, control, tol) {
  step <- list(lower = -Inf, upper = Inf, slack = FALSE, slope = NA_real_, converged = TRUE)
  settings <- core_settings(
    control, guess$eps,
    tol = tol, solver = distance_of(guess$neighbourhood), rule_state = guess$rule_state
  )
  weigh <- function(theta, rule_state) {
    if (guess$eps > 0 && length(rule_state) == 0L) {
      runs <- store$pass(chunk_loglik, shared, theta, most_runs(store))
      step <<- chunk_thresholds(store, runs, settings, most_runs(store))
    }
    add_up(store$pass(chunk_sums, shared, theta, step, rule_state))
  }
  solution <- core_solve_blocks(sample, weigh, guess$theta, settings)
  if (!is.null(guess$rule_state)) step$level <- 1 / (1 - solution$eps)
  carried <- c("eps", "rule", "tuning", "neighbourhood", "fallback", "restored")
  carried <- setdiff(carried, names(solution))
  c(solution, list(step = step), guess[intersect(carried, names(guess))])
}

block_outline <- function(block, needs, most) {
  list(
    scale_sums = scale_sums(block, needs, most), clusters = unique(block$cluster),
    first_sums = sandwich_sums(sandwich_rows(block, FALSE, TRUE)),
    counts = list(
      weights = count_weights(block) + 0, levels = block_level_counts(block),
      events = event_counts(block$spec, block$weights, block$factors)
    )
  )
}

# The closing passes, for all that the fit will be asked once the rows are gone.
chunk_totals <- function(store, shared, solution, most) {
  likelihood <- regression_likelihood(shared$family)
  needs <- c(
    likelihood$needs, if (may_be_overdispersed(shared)) "pearson",
    if (likelihood$linear) "fitted"
  )
  rank <- sum(shared$basis$estimable)
  blocks <- chunk_blocks(store, shared, solution, c(intersect(needs, "squares"), "derivatives"))
  parts <- blocks$pass(block_outline, needs, most)
  counts <- add_up(lapply(parts, `[[`, "counts"))
  totals <- scale_totals(lapply(parts, `[[`, "scale_sums"), solution, rank)
  clusters <- unique(unlist(lapply(parts, `[[`, "clusters")))
  if (length(clusters) > 0L) check_cluster_count(clusters)
  blocks <- chunk_blocks(store, shared, solution, "derivatives")
  blocks$level_counts <- counts$levels
  blocks$first_sums <- add_up(lapply(parts, `[[`, "first_sums"))
  types <- stored_types(length(clusters), shared)
  scales <- regression_scale(solution, shared, totals)
  list(scale = totals, level_counts = counts$levels, events = counts$events, fields = list(
    n = totals$n, pearson = if (may_be_overdispersed(shared)) totals$pearson,
    fitted_sums = totals$fitted, n_clusters = length(clusters), weight_counts = counts$weights,
    covariances = block_covariances(blocks, c(solution, scales), types, rank)
  ))
}
