# A mixed model in print, and as data frames.

#' @export
fit_title.owl_lmer <- function(fit) {
  paste0("Optimistically weighted linear mixed model (", if (fit$REML) "REML" else "ML", ")")
}

#' @export
fit_title.owl_glmer <- function(fit) {
  paste0(
    "Optimistically weighted ", sub("\\(.*", "", fit$family$family), " mixed model (",
    fit$family$link, " link, Laplace)"
  )
}

#' @export
print.owl_lmer <- function(x, digits = max(3L, getOption("digits") - 3L), ...) {
  check_dots(..., .generic = "print")
  print_heading(fit_title(x), x$call)
  print_variances(VarCorr(x), digits)
  print_estimates("Fixed effects", coef(x), digits)
  if (!is.null(x$parts)) print_estimates(dispersion_heading, x$parts$disp$coefficients, digits)
  print_sentences(c(describe_scale(x), describe_fit(x)))
  invisible(x)
}

dispersion_heading <- "Log of the residual standard deviation"

# The estimates and standard errors of a `dispformula`, or `NULL`.
dispersion_table <- function(fit) {
  part <- fit$parts$disp
  if (!is.null(part)) {
    errors <- replace(NA * part$coefficients, part$basis$estimable, sqrt(diag(part$covariance)))
    cbind(Estimate = part$coefficients, `Std. Error` = errors)
  }
}

# As pearson_dispersion(). Each row has the freedom that the effects leave it.
mixed_pearson <- function(fit) {
  if (may_be_overdispersed(mixed_spec(fit, model.matrix(fit)))) {
    w <- robustness_weights(fit)
    free <- (w * (1 - fit$leverages))[w > 0]
    stats::weighted.mean(pearson_residuals(fit)[w > 0]^2, free)
  }
}

print_variances <- function(variances, digits) {
  cat("\nRandom effects:\n")
  print(variances, digits = digits)
}

#' @export
summary.owl_lmer <- function(object, ..., correlation = FALSE, type = NULL) {
  check_dots(..., .generic = "summary")
  result <- summary.owl_fit(object, type, correlation = correlation)
  table <- result$coefficients
  df <- rep_len(result$df, nrow(table))
  if (!all(df %in% Inf)) {
    result$coefficients <- cbind(table[, 1:2, drop = FALSE], df, table[, 3:4, drop = FALSE])
  }
  result$dispersion_table <- dispersion_table(object)
  structure(c(result, list(varcor = VarCorr(object))), class = c("summary.owl_lmer", class(result)))
}

#' @export
describe_covariance.owl_lmer <- function(fit, table) {
  top <- fit$groupings[top_factor(fit)]
  modelled <- check_covariance_type(NULL, fit) == "model"
  c(
    if (!modelled && is_clustered_mixed(fit)) {
      paste0(
        "Sandwich standard errors allow for the re-weighting, and take the ",
        counted(length(top[[1L]]$labels), "group"), " of ", names(top), " as clusters."
      )
    } else {
      paste0(
        "Standard errors allow for the re-weighting",
        if (!modelled) " and for rows of unequal variance",
        if (!all(attr(table, "df") %in% Inf)) ", with Satterthwaite's degrees of freedom", "."
      )
    },
    describe_refits(attr(table, "refits"), paste("groups of", names(top)))
  )
}

#' @rdname owl_tidiers
#' @param effects Character vector, for a mixed model: the `"fixed"` effects, the standard
#'   deviations and correlations (`"ran_pars"`), or the groups' effects (`"ran_vals"`).
#' @export
tidy.owl_lmer <- function(x, effects = c("fixed", "ran_pars"), conf.int = FALSE, conf.level = 0.95,
                          exponentiate = FALSE, ..., type = NULL) {
  x <- with_covariance(check_fit(x, "x"), type)
  check_dots(..., .generic = "tidy")
  effects <- vapply(effects, check_choice, "", "effects", c("fixed", "ran_pars", "ran_vals"))
  parts <- lapply(unname(effects), function(effect) {
    rows <- switch(effect,
      fixed = tidy_fixed(x, conf.int, conf.level, exponentiate),
      ran_pars = tidy_variances(x),
      ran_vals = tidy_effects(x)
    )
    cbind(effect = rep(effect, nrow(rows)), rows)
  })
  columns <- unique(unlist(lapply(parts, names)))
  columns <- union(intersect(c("effect", "group", "level"), columns), columns)
  do.call(rbind, lapply(parts, function(rows) {
    for (name in setdiff(columns, names(rows))) rows[[name]] <- rep(NA, nrow(rows))
    rows[columns]
  }))
}

tidy_fixed <- function(fit, conf.int, conf.level, exponentiate) {
  rows <- tidy.owl_fit(fit, conf.int, conf.level, exponentiate)
  cbind(rows[1:4], df = rep_len(estimate_covariance(fit)$df, nrow(rows)), rows[-(1:4)])
}

tidy_variances <- function(fit) {
  rows <- as.data.frame(VarCorr(fit))
  sds <- paste0("sd__", replace(rows$var1, is.na(rows$var1), "Observation"))
  term <- ifelse(is.na(rows$var2), sds, paste0("cor__", rows$var1, ".", rows$var2))
  rows <- data.frame(group = rows$grp, term, estimate = rows$sdcor)
  table <- dispersion_table(fit)
  if (is.null(table)) {
    return(rows)
  }
  rbind(cbind(rows, std.error = NA), data.frame(
    group = row_level, term = rownames(table), estimate = table[, 1L], std.error = table[, 2L],
    row.names = NULL
  ))
}

tidy_effects <- function(fit) {
  rows <- as.data.frame(ranef(fit))
  weights <- lapply(fit$groupings, function(own) rep(own$weights, ncol(own$effects)))
  data.frame(
    group = rows$grpvar, level = rows$grp, term = rows$term, estimate = rows$condval,
    std.error = rows$condsd, weight = unlist(weights, use.names = FALSE)
  )
}

#' @export
glance.owl_lmer <- function(x, ...) {
  check_dots(...)
  x <- check_fit(x, "x")
  groups <- unlist(lapply(x$groupings, `[[`, "weights"), use.names = FALSE)
  data.frame(
    eps = x$eps[[row_level]], eps.rule = x$eps_rule, okl = x$okl,
    n.downweighted = weight_counts(x)[["lost"]],
    n.groups.downweighted = sum(groups < 1 - negligible_loss),
    sigma = x$sigma, df.residual = x$df.residual, nobs = nobs(x), converged = x$converged
  )
}
