# Putting a problem in a neighbourhood other than the plain total-variation ball.

exact_distances <- c("tv", "contamination")

distances <- c(exact_distances, "l2", "mmd")

even_ball <- list(distance = "contamination")

# Whether the weights follow from thresholds, and so have a sandwich and extend to new rows.
is_exact <- function(neighbourhood) {
  is.null(neighbourhood$kernel) && distance_of(neighbourhood) %in% exact_distances
}

is_plain_tv <- function(neighbourhood) is_exact(neighbourhood) && distance_of(neighbourhood) == "tv"

distance_of <- function(neighbourhood) neighbourhood$distance %||% "tv"

#' Check `distance` and `kernel`
#'
#' @param n Number of rows.
#' @param eps A checked `eps` argument.
#' @param choices Character vector: the distances that the fitter takes.
#' @return `NULL` for the default, or a list of the two.
#' @noRd
check_neighbourhood <- function(distance, kernel, n, control, eps, choices = distances) {
  # Wrappers pass on the vector of choices that was once the default.
  if (identical(distance, c("tv", "l2", "mmd"))) distance <- NULL
  # "auto" has a neighbourhood of its own, so it needs to be told of "tv".
  told <- !is.null(distance) && identical(eps, "auto")
  distance <- check_choice(distance %||% "tv", "distance", choices)
  if (is.null(kernel) && distance == "mmd") kernel <- owl_kernel(smooth = FALSE)
  if (is.null(kernel)) {
    return(if (distance != "tv" || told) list(distance = distance))
  }
  if (!inherits(kernel, "owl_kernel")) {
    abort_argument("kernel", "the result of owl_kernel()", kernel)
  }
  if (distance == "contamination") {
    abort_argument("kernel", "left out when the distance is \"contamination\"", kernel)
  }
  if (distance == "mmd" && kernel$type != "gaussian") {
    abort_argument("kernel", "Gaussian for \"mmd\", which needs it positive definite", kernel$type)
  }
  if (!kernel$smooth && (distance != "mmd" || length(kernel$neighbours) > 1L)) {
    abort_argument("smooth", "TRUE, unless the distance is \"mmd\" with one bandwidth", FALSE)
  }
  if (n > control$kernel_rows) {
    abort(
      "size", "Kernels and \"mmd\" need n-by-n matrices, and are limited to ",
      counted(control$kernel_rows, "row"), ", but there are ", format(n, big.mark = ","), ".\n",
      "Use the default solver (no `kernel`, `distance = \"tv\"`), which takes any number, ",
      "or raise `kernel_rows` in owl_control()."
    )
  }
  list(distance = distance, kernel = kernel)
}

#' A factorised solver for each candidate bandwidth
#'
#' @param x Double matrix of points; without a kernel, only its number of rows is used.
#' @param finite_space Logical: whether the log-likelihoods allow for each row's
#'   frequency, which a kernel's density estimate then replaces.
#' @return A list of lists with `pointer`, the `solver` of core_settings(), and `bandwidth`.
#' @noRd
neighbourhood_solvers <- function(neighbourhood, x, control, finite_space = FALSE) {
  if (is_exact(neighbourhood)) {
    return(list(list(pointer = distance_of(neighbourhood))))
  }
  kernel <- neighbourhood$kernel
  spec <- list(
    distance = neighbourhood$distance, smooth = isTRUE(kernel$smooth), type = kernel$type,
    tol = control$kernel_tol, max_iter = control$kernel_max_iter,
    free_mean = isTRUE(neighbourhood$free_mean),
    rarities = if (finite_space) log(nrow(x) / core_row_counts(x)) else numeric(nrow(x))
  )
  lapply(if (is.null(kernel)) list(NULL) else kernel_bandwidths(kernel, x), function(bandwidth) {
    pointer <- core_solver(x, c(spec, bandwidth = bandwidth), core_settings(control))
    list(pointer = pointer, bandwidth = bandwidth)
  })
}

#' A problem whose weight step uses the given neighbourhood
#'
#' @param neighbourhood From check_neighbourhood(), or a fit's.
#' @param solvers From neighbourhood_solvers(), to share them between problems.
#' @return The problem, with the original as `exact`.
#' @noRd
in_neighbourhood <- function(problem, neighbourhood, x,
                             solvers = neighbourhood_solvers(
                               neighbourhood, x, problem$control, problem$discrete
                             )) {
  if (is.null(neighbourhood)) {
    return(problem)
  }
  force(solvers)
  exact <- problem
  problem$neighbourhood <- neighbourhood
  scales <- function(solver, weights, eps) {
    core_solver_scales(weights, core_settings(exact$control, eps, solver = solver$pointer))
  }
  problem$solve <- function(eps, ..., tol = 0) {
    solutions <- lapply(solvers, function(solver) {
      # The weight step's own tolerance limits how still the estimates can get.
      floor <- if (is.null(solver$bandwidth)) 0 else sqrt(exact$control$kernel_tol) / 3
      solution <- exact$solve(eps, ..., tol = max(tol, floor), solver = solver$pointer)
      solution$neighbourhood <- neighbourhood
      if (!is.null(solver$bandwidth)) {
        solution$neighbourhood$kernel[c("bandwidth", "neighbours")] <- list(solver$bandwidth, NULL)
      }
      solution
    })
    if (length(solvers) > 1L) best_bandwidth(solutions, problem$share_of(eps)) else solutions[[1L]]
  }
  problem$radius_of <- function(solution) {
    if (is_exact(neighbourhood)) {
      return(solution$eps)
    }
    # Even weights are the nearest that drop the outliers, so their distance leaves no room.
    if (!is.null(solution$rule_state)) solution <- follow(exact, solution, solution$eps)
    max(vapply(solvers, function(solver) scales(solver, solution$weights, 0)$distance, numeric(1L)))
  }
  problem$share_of <- function(eps) scales(solvers[[1L]], rep(1, exact$rows), eps)$share
  if (neighbourhood$distance == "l2") {
    problem$max_eps <- sqrt(exact$max_eps / (1 - exact$max_eps) / exact$n)
  }
  problem[c("exact", "discrete")] <- list(exact, exact$discrete && is_plain_tv(neighbourhood))
  problem
}

#' The best of the solutions at several bandwidths
#'
#' A wider kernel lowers the density estimate, and with it okl, however poor the fit. So they are
#' compared without a kernel, by the likelihood of all rows but the least likely `share`.
#' @noRd
best_bandwidth <- function(solutions, share) {
  trimmed <- vapply(solutions, function(solution) {
    if (!is_regular(solution)) {
      return(-reported_okl(solution))
    }
    kept <- max(round((1 - share) * length(solution$loglik)), 1L)
    mean(sort(solution$loglik, decreasing = TRUE)[seq_len(kept)])
  }, numeric(1L))
  field <- function(name, type) vapply(solutions, `[[`, type, name)
  solutions[[order(field("spurious", NA), -trimmed, field("okl", 0))[1L]]]
}

# The rules, and the fallback for discrete data, run on the exact problem. Their
# radius serves any exact ball. In others it is their weights' distance from uniform.
solve_in_neighbourhood <- function(problem, eps, ...) {
  exact <- problem$exact
  guide <- if (!is.numeric(eps)) {
    solve_problem(exact, eps, ...)
  } else if (exact$discrete) {
    solve_at(exact, problem$share_of(eps))
  }
  if (identical(guide$rule, "auto") && problem$neighbourhood$distance == "contamination") {
    return(replace(guide, "neighbourhood", list(problem$neighbourhood)))
  }
  radius <- if (is.numeric(eps)) eps else problem$radius_of(guide)
  if (!is.null(guide$eps_requested)) radius <- min(problem$radius_of(guide), radius)
  solution <- follow(problem, if (!identical(radius, eps)) guide, radius)
  solution$rule <- guide$rule %||% "fixed"
  solution$tuning <- guide$tuning
  if (is.numeric(eps) && radius < eps) solution$eps_requested <- eps
  check_solved(solution, problem)
}

# Under a wide kernel a few rows can stand for all, so a small radius may hide a large change.
warn_if_thinned <- function(solution) {
  if (lost_share(solution) > 0.5) {
    warn(
      "large_radius", "In this distance, eps = ", format(solution$eps, digits = 3L), " lets ",
      percent(lost_share(solution)), " of the mass move, and the estimates cannot be trusted.\n",
      "Try a smaller `eps`, a narrower kernel, or the default distance."
    )
  }
}

warn_open_gap <- function(step) {
  warn(
    "not_converged",
    "The weight step did not converge: its weights are in the ball, but okl may be ",
    format(step$gap, digits = 2L),
    " above its minimum.\nRaise `kernel_max_iter` or `kernel_tol` in owl_control()."
  )
}

describe_neighbourhood <- function(fit) {
  kernel <- fit$neighbourhood$kernel
  own <- fit$eps_rule == "auto" && identical(fit$neighbourhood, even_ball)
  if (!is.null(fit$neighbourhood) && !own) {
    paste0(
      "The distance is ", quoted(fit$neighbourhood$distance),
      if (!is.null(kernel)) {
        paste0(
          ", with a ", kernel$type, " kernel of bandwidth ", format(kernel$bandwidth, digits = 3L)
        )
      },
      "."
    )
  }
}
