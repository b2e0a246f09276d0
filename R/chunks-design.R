# From sources to cached model matrices with the same columns, and a sample of rows.
#
# A `recipe` turns any chunk into its rows: the `terms`, the `call` (for subset,
# weights, offset and cluster), `na_action`, `family`, `weight_type`, and then
# `levels` and `contrasts`.

#' @return A list: the `recipe`; the sample's `x`, `response` and model `frame`;
#'   whether it is the `whole` data; its `basis`; each source's `sizes`; the `used_rows`
#'   of each of the store's items; their weights' `moments`; the number of `incomplete` rows;
#'   and whether the reader drew `random` numbers.
#' @noRd
prepare_chunks <- function(store, chunks, recipe, cluster, contrasts, control) {
  expressions <- c(recipe$terms, as.list(recipe$call), cluster$expression)
  if (inherits(cluster$value, "formula")) expressions <- c(expressions, cluster$value)
  outlines <- store$pass(
    cache_source, chunks$read, unlist(lapply(expressions, all.vars)),
    needs = users_globals(list(chunks$read))
  )
  random <- any(vapply(outlines, `[[`, NA, "random"))
  sizes <- vapply(outlines, `[[`, numeric(1L), "rows")
  if (sum(sizes) == 0) abort_no_rows(list())
  store$items <- store$items[sizes > 0]
  outlines <- outlines[sizes > 0]
  check_outlines(outlines, store$items)

  share <- min(chunks$sample_size / sum(sizes), 1)
  units <- do.call(c, lapply(unname(outlines), `[[`, "units"))
  units <- units[!duplicated(names(units))]
  attr(recipe$terms, "column_units") <- units
  sample <- stack_rows(store$pass(sample_source, share, control$seed, units))
  recipe$call$cluster <- settle_cluster(cluster, names(sample))
  first <- recipe_frame(
    recipe, sample,
    shown = outlines[[1L]]$preview %||% sample, drop.unused.levels = TRUE
  )
  recipe$terms <- with_light_environment(
    attr(first$frame, "terms"), recipe$call, sample, as.list(recipe$call)
  )
  if (inherits(recipe$call$cluster, "formula")) {
    recipe$call$cluster <- with_light_environment(first$cluster$terms, NULL, sample)
    own <- attr(recipe$call$cluster, "column_units")
    attr(recipe$call$cluster, "column_units") <- c(units, own[!names(own) %in% names(units)])
  }
  recipe$columns <- names(sample)
  check_row_by_row(recipe, sample)
  needs <- recipe_globals(recipe)
  classes <- attr(recipe$terms, "dataClasses")
  has_levels <- classes %in% c("factor", "ordered", "character") & names(classes) != "(cluster)"
  if (share < 1 && any(has_levels)) {
    sample <- stack_rows(c(list(sample), store$pass(level_witnesses, recipe, needs = needs)))
  }

  frame <- build_frame(
    recipe$call, recipe$terms, sample, recipe$na_action,
    drop.unused.levels = TRUE
  )$frame
  x <- design_matrix(frame, contrasts)
  recipe$levels <- c(
    stats::.getXlevels(recipe$terms, frame), lapply(Filter(is.factor, frame[1L]), levels)
  )
  recipe$contrasts <- attr(x, "contrasts")
  if (is.null(frame[["(weights)"]])) recipe$weight_type <- NULL
  cached <- store$pass(cache_rows, recipe, needs = needs)
  labels <- Filter(Negate(is.null), lapply(unname(cached), `[[`, "labels"))
  check_group_labels(do.call(Map, c(list(function(...) Map(c, ...)), labels)))
  counts <- do.call(rbind, lapply(cached, `[[`, "counts"))
  design <- list(x = x, response = regression_response(frame, recipe$family, recipe$weight_type))
  design <- with_full_rank(design, store, share == 1, control)
  c(design, list(
    recipe = recipe, frame = frame, whole = share == 1, sizes = sizes,
    used_rows = counts[, 1L], incomplete = sum(counts[, 2L]), random = random,
    moments = counts[, -(1:2), drop = FALSE]
  ))
}

recipe_globals <- function(recipe) {
  names <- unlist(lapply(c(attr(recipe$terms, "variables"), as.list(recipe$call)), all.names))
  env <- environment(recipe$terms)
  users_globals(
    list(recipe$na_action),
    Filter(function(name) exists(name, env), setdiff(names, recipe$columns)), env
  )
}

recipe_frame <- function(recipe, data, ...) {
  build_frame(recipe$call, recipe$terms, data, recipe$na_action, may_be_empty = TRUE, ...)
}

stack_rows <- function(frames) {
  stacked <- as_data_error(
    "The sources' columns cannot be joined",
    do.call(rbind, c(unname(frames), make.row.names = FALSE)),
    advice = "\nMake `read` return the same types for all."
  )
  # rbind() drops the contrasts that a reader has set.
  for (name in names(Filter(is.factor, stacked))) {
    first <- frames[[1L]][[name]]
    coding <- attr(first, "contrasts")
    if (!is.matrix(coding) || identical(levels(first), levels(stacked[[name]]))) {
      attr(stacked[[name]], "contrasts") <- coding
    }
  }
  stacked
}

# A source's rows in a form that can be stacked with others. Any loss of digits is
# reported later, when the rows are used.
stackable_rows <- function(item, units) {
  suppressWarnings(
    in_source(item, plain_columns(get_part(item, "raw"), units)),
    classes = "owl_warning_precision"
  )
}

# "missing" is a column of nothing but NA, which readers take for logical.
column_kind <- function(values) {
  if (is.logical(values) && all(is.na(values))) {
    return("missing")
  }
  if (is.character(values) || is.factor(values)) {
    "text"
  } else {
    class(column_unit(values) %||% if (is.numeric(values)) numeric() else values)[1L]
  }
}

# Caches the columns that are `wanted`, and returns an outline of the source.
cache_source <- function(item, read, wanted) {
  source <- read_source(item, read)
  data <- source$data
  used <- if ("." %in% wanted) data else data[intersect(names(data), wanted)]
  if (nrow(data) > 0L) put_part(item, "raw", used)
  kinds <- vapply(used, column_kind, character(1L))
  list(
    rows = nrow(data), names = names(data), kinds = kinds, random = source$random,
    # Integers overflow and print differently, so one chunk of doubles decides for all.
    units = lapply(Filter(is.double, as.list(used)), function(x) column_unit(x) %||% numeric()),
    cells = lapply(used[kinds == "text"], unreadable_cell),
    preview = if (!all(wanted %in% c(names(data), "."))) utils::head(data, preview_rows)
  )
}

check_outlines <- function(outlines, items) {
  first <- outlines[[1L]]
  kinds <- first$kinds
  for (i in seq_along(outlines)) {
    own <- outlines[[i]]
    lacking <- setdiff(first$names, own$names)
    extra <- setdiff(own$names, first$names)
    if (length(c(lacking, extra)) > 0L) {
      abort_source(
        items[[i]], "has other columns than source ", items[[1L]]$index, " (",
        quoted(items[[1L]]$label), "): it ",
        paste(collapse = " and ", c(
          if (length(lacking) > 0L) paste("lacks", enumerate(ticked(lacking))),
          if (length(extra) > 0L) paste("adds", enumerate(ticked(extra)))
        )), ".\n",
        (if (length(lacking) > 0L) describe_misreading(lacking[1L], own$preview)) %||%
          "Make `read` return the same columns for all."
      )
    }
    own <- own$kinds[names(kinds)]
    kinds[kinds == "missing"] <- own[kinds == "missing"]
    clash <- which(own != kinds & own != "missing")[1L]
    if (!is.na(clash)) {
      cells <- unlist(lapply(outlines, function(outline) outline$cells[[names(kinds)[clash]]]))
      abort_source(
        items[[i]], "has ", ticked(names(kinds)[clash]), " as ", own[clash], ", but source ",
        items[[1L]]$index,
        " (", quoted(items[[1L]]$label), ") or a later one has it as ", kinds[clash],
        if (length(cells) > 0L) paste(". The text has cells such as", quoted(cells[1L])),
        ".\nFix the type in `read`."
      )
    }
  }
}

sample_source <- function(item, share, seed, units) {
  data <- stackable_rows(item, units)
  rows <- with_seed(bitwXor(seed, item$index), sample.int(nrow(data), ceiling(share * nrow(data))))
  data[sort(rows), , drop = FALSE]
}

# An expression that mixes rows would silently differ from chunk to chunk. One that needs only
# anchors is checked against them in each chunk, but the sample's summaries are not the data's.
check_row_by_row <- function(recipe, sample) {
  arguments <- as.list(recipe$call)[-1L]
  by_formula <- inherits(arguments$cluster, "terms")
  for (terms in c(recipe$terms, if (by_formula) arguments$cluster)) {
    for (context in attr(terms, "row_contexts")) {
      if (!identical(context$fixed, context$expression)) abort_mixes_rows(context$expression)
    }
  }
  variables <- function(terms) as.list(attr(terms, "predvars"))[-1L]
  env <- environment(recipe$terms)
  clusters <- if (by_formula) variables(arguments$cluster) else arguments["cluster"]
  arguments$cluster <- NULL
  for (expression in c(variables(recipe$terms), arguments, clusters)) {
    term <- term_inputs(expression, plain_scope(list(expression), sample, env))
    from_chunks <- length(term$columns) > 0L && all(names(term$columns) %in% names(sample))
    is_subset <- identical(expression, arguments$subset)
    mixes_rows <- if (from_chunks) {
      is_subset && !is_row_wise(with_probe(term))
    } else {
      !is.null(try_term(term))
    }
    if (mixes_rows) abort_mixes_rows(expression)
  }
}

abort_mixes_rows <- function(expression) {
  abort(
    "argument", "With chunks, every term must be computed from its own row, but ",
    describe_value(expression),
    " is not.\nWrite in the constants or a factor's `levels`, or add the column in `read`."
  )
}

# A few raw rows of every factor level, so that the sample holds them all.
level_witnesses <- function(item, recipe) {
  most_levels <- 2000L
  data <- stackable_rows(item, attr(recipe$terms, "column_units"))
  built <- in_source(item, recipe_frame(recipe, data))
  columns <- c(factor_columns(built$frame), Filter(is.factor, built$frame[1L]))
  rows <- lapply(names(columns), function(name) {
    groups <- split(built$rows, columns[[name]], drop = TRUE)
    if (length(groups) > most_levels) {
      abort_source(
        item, "has over ", most_levels, " levels of ", ticked(name),
        ".\n", describe_numbers_as_text(names(groups), "It") %||% "Are they numbers read as text?"
      )
    }
    lapply(groups, utils::head, 3L)
  })
  data[sort(unique(unlist(rows))), , drop = FALSE]
}

#' A chunk's rows
#'
#' @return A list: the positions `rows` of those with a positive prior weight and, if
#'   there are any, their `x`, `response`, `factors` and `cluster`, and for each of the
#'   clusters' variables its label_summary() in `labels`; and the number of `incomplete` rows.
#' @noRd
chunk_rows <- function(item, data, recipe, with_predictors = FALSE) {
  in_source(item, {
    built <- recipe_frame(recipe, data)
    frame <- with_fitted_levels(built$frame, recipe$levels, attr(recipe$terms, "dataClasses"))
    result <- list(incomplete = length(attr(frame, "na.action")), rows = integer())
    if (nrow(frame) > 0L) {
      response <- regression_response(frame, recipe$family, recipe$weight_type, FALSE)
      x <- model.matrix(recipe$terms, frame, recipe$contrasts)
      if (!is.finite(sum(x))) check_finite_predictors(x, seq_len(ncol(x)))
      dimnames(x) <- NULL
      used <- used_rows(response)
      factors <- lapply(factor_columns(frame), as_model_factor)
      result <- c(
        take_rows(list(x = x, rows = built$rows, cluster = frame[["(cluster)"]]), used),
        list(
          response = take_rows(response, used), factors = take_rows(factors, used),
          labels = lapply(take_rows(built$cluster$columns, built$rows), label_summary),
          incomplete = result$incomplete
        )
      )
      if (with_predictors) result$predictors <- take_rows(predictor_columns(frame), used)
    }
    result
  })
}

cache_rows <- function(item, recipe) {
  rows <- chunk_rows(item, get_part(item, "raw"), recipe)
  put_part(item, "rows", rows[names(rows) != "labels"])
  unlink(part_path(item, "raw"))
  list(
    counts = cbind(length(rows$rows), rows$incomplete, weight_moments(rows$response$mass)),
    labels = rows$labels
  )
}

# A column may be collinear in the sample alone. Rows that show otherwise join it.
with_full_rank <- function(design, store, whole, control) {
  repeat {
    design$basis <- choose_basis(design$x, total_weights(design$response), control)
    if (whole || all(design$basis$estimable)) {
      return(design)
    }
    used <- used_rows(design$response)
    directions <- aliasing_directions(take_rows(list(design$x), used)[[1L]], design$basis$estimable)
    found <- Filter(function(rows) NROW(rows$x) > 0L, store$pass(rows_off_span, directions))
    if (length(found) == 0L || identical(design$basis$estimable, design$tried)) {
      return(design)
    }
    design$tried <- design$basis$estimable
    x <- do.call(rbind, c(list(design$x), lapply(found, `[[`, "x")))
    design$x <- structure(x, assign = attr(design$x, "assign"))
    design$response <- do.call(Map, c(list(c, design$response), lapply(found, `[[`, "response")))
  }
}

rows_off_span <- function(item, directions) {
  rows <- get_part(item, "rows")
  if (length(rows$rows) == 0L) {
    return(NULL)
  }
  off <- abs(rows$x %*% directions) > 1e-6 * abs(rows$x) %*% abs(directions)
  chosen <- unique(unlist(lapply(asplit(off, 2L), function(column) utils::head(which(column), 5L))))
  list(x = rows$x[chosen, , drop = FALSE], response = take_rows(rows$response, chosen))
}
