# Inference for a mixed model: its covariances, and the bootstrap by groups.

# As basis_covariance() gives it.
mixed_covariance <- function(solution, spec) {
  information <- solution$information
  # Two variances that the data cannot tell apart would leave it singular.
  diag(information) <- diag(information) * (1 + 1e-8) + 1e-8
  list(
    matrix = solution[["covariance"]], unknown = rep(solution$status == "collapsed", ncol(spec$x)),
    df = nrow(spec$x) - ncol(spec$x),
    satterthwaite = list(
      plain = solution$plain_covariance, slopes = solution$covariance_slopes,
      inverse = stable_inverse(information) %||% diag(1 / pmax(diag(information), 1e-8))
    )
  )
}

#' @export
basis_covariance.owl_lmer <- function(fit) {
  type <- check_covariance_type(NULL, fit)
  covariance <- model_covariance(fit)
  if (type != "model") {
    covariance <- mixed_sandwich(fit, covariance)
  } else if (is_generalised(fit)) {
    # As in lme4 and glmmTMB.
    covariance[c("df", "satterthwaite")] <- list(Inf, NULL)
  }
  if (type != "refit") {
    return(covariance)
  }
  with_refits(covariance, fit, resampled_units(fit))
}

model_covariance <- function(fit) {
  covariance <- c(fit$covariance, list(design = fit$covariance$matrix))
  trusted <- fit$weights >= distrusted_below
  if (fit$status == "separated") trusted <- trusted & fit$working$weights > least_information
  if (all(trusted) || all(covariance$unknown)) {
    return(covariance)
  }
  # A coefficient can always fit one of its rows, so one that is left alone by the distrusted rows
  # says as little as they do.
  x <- used_columns(fit)
  informative <- trusted & squared_norms(x, trusted) < 1 - exact_share
  if (any(trusted & !informative)) {
    informative <- informative | (trusted & squared_norms(x, rep(1, nrow(x))) >= 1 - exact_share)
  }
  span <- same_crossproduct(x[informative, , drop = FALSE])
  unknown <- undetermined_columns(span)
  if (any(unknown)) {
    covariance$unknown <- c(unknown)
    covariance$open <- aliasing_directions(span, attr(unknown, "spanning"))
  }
  covariance
}

#' @export
as_problem.owl_lmer <- function(fit, rows = NULL) abort_no_method("A jackknife", fit)

#' @export
fit_block.owl_lmer <- fit_block.owl_fit

# The groups of each factor that lies within no other are drawn. `owners` gives each factor's.
#' @export
boot_design.owl_lmer <- function(fit, cluster, stratify, caller) {
  owners <- top_factors(fit)
  drawn <- unique(owners)
  if (!is.null(cluster)) {
    named <- if (inherits(cluster, "formula")) deparse1(cluster[[length(cluster)]])
    drawn <- drawn[names(owners)[drawn] %in% named]
    if (length(drawn) == 0L) {
      choices <- paste0("`~ ", names(owners)[unique(owners)], "`", collapse = " or ")
      abort_argument("cluster", paste("NULL or", choices, "for this mixed model"), cluster)
    }
  }
  strata <- lapply(fit$groupings[drawn], function(grouping) {
    unname(split(seq_along(grouping$weights), stratify & grouping$weights < distrusted_below))
  })
  list(
    spec = mixed_spec(fit, model.matrix(fit)), owners = owners, drawn = drawn, strata = strata,
    clusters = length(unlist(strata))
  )
}

# Crossed factors are drawn one after the other, as in Owen's pigeonhole bootstrap. Each copy of
# a group, and of those within it, is a group of its own.
#' @export
resampled_problem.owl_lmer <- function(fit, design) {
  spec <- design$spec
  rows <- seq_len(nrow(spec$x))
  groups <- lapply(spec$groupings, `[[`, "groups")
  for (i in seq_along(design$drawn)) {
    k <- design$drawn[i]
    times <- tabulate(resample_rows(list(strata = design$strata[[i]])), spec$groupings[[k]]$levels)
    copies <- times[groups[[k]]]
    rows <- rep(rows, copies)
    groups <- lapply(groups, rep, copies)
    for (j in which(
      design$owners == k
    )) groups[[j]] <- (groups[[j]] - 1) * max(times) + sequence(copies)
  }
  spec <- spec_rows(spec, rows)
  if (length(rows) <= ncol(spec$x)) abort("data", "too few rows were drawn")
  check_resampled_columns(spec$x)
  if (!is.null(spec[["x1"]])) check_resampled_columns(cbind(1, spec$x1))
  spec$groupings <- Map(function(grouping, own) {
    own <- value_codes(own)
    utils::modifyList(
      grouping, list(groups = own, levels = max(own), z = grouping$z[rows, , drop = FALSE])
    )
  }, spec$groupings, groups)
  mixed_problem(spec, check_control(fit$control))
}

#' @export
replicate_solution.owl_lmer <- function(fit, problem, retune) {
  solve_mixed(problem, if (retune) fit$eps_asked else as.list(fit$eps))
}

#' @export
own_estimates.owl_lmer <- function(fit) {
  covariances <- lapply(fit$groupings, `[[`, "covariance")
  c(
    mixed_estimates(coef(fit), covariances, lapply(fit$groupings, block_sizes)),
    scale_estimate(unclass(fit), family(fit)), fit$parts$disp$coefficients
  )
}
