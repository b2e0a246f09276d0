# From sources to cached model matrices with the same columns, and a sample of rows.
#
# A `recipe` turns any chunk into its rows: the `terms`, the `call` (for subset,
# weights, offset and cluster), `na_action`, `family`, and then `levels` and `contrasts`.

#' @return A list: the `recipe`; the sample's `x`, `response` and model `frame`;
#'   whether it is the `whole` data; its `basis`; each source's `sizes`; the `used_rows`
#'   of each of the store's items; and the number of `incomplete` rows.
#' @noRd
prepare_chunks <- function(store, chunks, recipe, contrasts, control) {
  wanted <- unlist(lapply(c(recipe$terms, as.list(recipe$call)), all.vars))
  outlines <- store$pass(
    cache_source, chunks$read, wanted,
    needs = users_globals(list(chunks$read))
  )
  sizes <- vapply(outlines, `[[`, numeric(1L), "rows")
  if (sum(sizes) == 0) abort_no_rows(list())
  store$items <- store$items[sizes > 0]
  check_outlines(outlines[sizes > 0], store$items)

  share <- min(chunks$sample_size / sum(sizes), 1)
  sample <- stack_rows(store$pass(sample_source, share, control$seed))
  recipe$terms <- attr(recipe_frame(recipe, sample, drop.unused.levels = TRUE)$frame, "terms")
  recipe$terms <- with_light_environment(recipe$terms, recipe$call, sample, as.list(recipe$call))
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
  counts <- do.call(rbind, store$pass(cache_rows, recipe, needs = needs))
  design <- list(x = x, response = regression_response(frame, recipe$family))
  design <- with_full_rank(design, store, share == 1, control)
  c(design, list(
    recipe = recipe, frame = frame, whole = share == 1, sizes = sizes,
    used_rows = counts[, 1L], incomplete = sum(counts[, 2L])
  ))
}

recipe_globals <- function(recipe) {
  names <- unlist(lapply(c(attr(recipe$terms, "variables"), as.list(recipe$call)), all.names))
  env <- environment(recipe$terms)
  users_globals(
    list(), Filter(function(name) exists(name, env), setdiff(names, recipe$columns)), env
  )
}

recipe_frame <- function(recipe, data, ...) {
  build_frame(recipe$call, recipe$terms, data, recipe$na_action, may_be_empty = TRUE, ...)
}

stack_rows <- function(frames) do.call(rbind, c(unname(frames), make.row.names = FALSE))

# "missing" is a column of nothing but NA, which readers take for logical.
column_kind <- function(values) {
  if (is.logical(values) && all(is.na(values))) {
    return("missing")
  }
  if (is.character(values) || is.factor(values)) {
    "text"
  } else {
    if (is.numeric(values)) "numeric" else class(values)[1L]
  }
}

cache_source <- function(item, read, wanted) {
  data <- read_source(item, read)
  used <- if ("." %in% wanted) data else data[intersect(names(data), wanted)]
  if (nrow(data) > 0L) put_part(item, "raw", used)
  list(rows = nrow(data), names = names(data), kinds = vapply(used, column_kind, character(1L)))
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
        )), ".\nMake `read` return the same columns for all."
      )
    }
    own <- own$kinds[names(kinds)]
    kinds[kinds == "missing"] <- own[kinds == "missing"]
    clash <- which(own != kinds & own != "missing")[1L]
    if (!is.na(clash)) {
      abort_source(
        items[[i]], "has ", ticked(names(kinds)[clash]), " as ", own[clash], ", but source ",
        items[[1L]]$index,
        " (", quoted(items[[1L]]$label), ") or a later one has it as ", kinds[clash],
        ".\nFix the type in `read`."
      )
    }
  }
}

sample_source <- function(item, share, seed) {
  data <- get_part(item, "raw")
  rows <- with_seed(bitwXor(seed, item$index), sample.int(nrow(data), ceiling(share * nrow(data))))
  data[sort(rows), , drop = FALSE]
}

# An expression that mixes rows would silently differ from chunk to chunk.
check_row_by_row <- function(recipe, sample) {
  part <- seq_len(ceiling(nrow(sample) / 3))
  env <- environment(recipe$terms)
  extras <- as.list(recipe$call)[-1L]
  if (inherits(extras$cluster, "formula")) extras$cluster <- extras$cluster[[2L]]
  for (expression in c(as.list(attr(recipe$terms, "predvars"))[-1L], extras)) {
    whole <- eval(expression, sample, env)
    plain <- function(values) if (is.factor(values)) as.character(values) else c(unclass(values))
    alone <- tryCatch(eval(expression, sample[part, , drop = FALSE], env), error = function(e) NULL)
    same <- NROW(whole) == nrow(sample) && isTRUE(all.equal(
      plain(take_rows(list(whole), part)[[1L]]), plain(alone),
      check.attributes = FALSE
    ))
    if (!same && !is.null(whole)) {
      abort(
        "argument", "With chunks, every term must be computed from its own row, but ",
        describe_value(expression),
        " is not.\nWrite in the constants or a factor's `levels`, or add the column in `read`."
      )
    }
  }
}

# A few raw rows of every factor level, so that the sample holds them all.
level_witnesses <- function(item, recipe) {
  most_levels <- 2000L
  data <- get_part(item, "raw")
  built <- in_source(item, recipe_frame(recipe, data))
  columns <- c(factor_columns(built$frame), Filter(is.factor, built$frame[1L]))
  rows <- lapply(names(columns), function(name) {
    groups <- split(built$rows, columns[[name]], drop = TRUE)
    if (length(groups) > most_levels) {
      abort_source(
        item, "has over ", most_levels, " levels of ", ticked(name),
        ".\nAre they numbers read as text?"
      )
    }
    lapply(groups, utils::head, 3L)
  })
  data[sort(unique(unlist(rows))), , drop = FALSE]
}

#' A chunk's rows
#'
#' @return A list: the positions `rows` of those with a positive prior weight and, if
#'   there are any, their `x`, `response`, `factors` and `cluster`; and the number of
#'   `incomplete` rows.
#' @noRd
chunk_rows <- function(item, data, recipe) {
  in_source(item, {
    built <- recipe_frame(recipe, data)
    frame <- with_fitted_levels(built$frame, recipe$levels, attr(recipe$terms, "dataClasses"))
    result <- list(incomplete = length(attr(frame, "na.action")), rows = integer())
    if (nrow(frame) > 0L) {
      response <- regression_response(frame, recipe$family, whole_counts = FALSE)
      x <- model.matrix(recipe$terms, frame, recipe$contrasts)
      if (!is.finite(sum(x))) check_finite_predictors(x, seq_len(ncol(x)))
      dimnames(x) <- NULL
      used <- if (!all(response$prior > 0)) response$prior > 0
      factors <- lapply(factor_columns(frame), function(values) {
        if (is.logical(values)) factor(values, c(FALSE, TRUE)) else values
      })
      result <- c(
        take_rows(list(x = x, rows = built$rows, cluster = frame[["(cluster)"]]), used),
        list(
          response = take_rows(response, used), factors = take_rows(factors, used),
          incomplete = result$incomplete
        )
      )
    }
    result
  })
}

cache_rows <- function(item, recipe) {
  rows <- chunk_rows(item, get_part(item, "raw"), recipe)
  put_part(item, "rows", rows)
  unlink(part_path(item, "raw"))
  as.double(c(length(rows$rows), rows$incomplete))
}

# A column may be collinear in the sample alone. Rows that show otherwise join it.
with_full_rank <- function(design, store, whole, control) {
  repeat {
    design$basis <- choose_basis(design$x, design$response$prior, control)
    if (whole || all(design$basis$estimable)) {
      return(design)
    }
    used <- if (!is.null(design$response$prior)) design$response$prior > 0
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
