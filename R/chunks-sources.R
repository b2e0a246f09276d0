#' Data larger than memory
#'
#' Describes data that come in pieces, for the `data` of [owl_lm()] and
#' [owl_glm()]. The fit is that of all the rows together, but each process holds
#' one chunk at a time. Work is shared out by the current [future::plan()], if that
#' package is in use. See `vignette("chunks", package = "owl")`.
#'
#' Each source is read once, and its model matrix is kept in a temporary binary
#' file until the fit ends. Sources must agree in their column names, and in the
#' types of the columns used. A source with no rows is fine. Integer, double and
#' `integer64` count as one type, and units are converted to those of the first source.
#'
#' `read` always runs in the working directory of the fit, on workers too. If it draws
#' random numbers, each source gets a seed from R's stream, so the fit follows
#' [set.seed()] and is the same on any plan.
#'
#' @section Terms that depend on the data:
#' Factor levels come from all the chunks. The bases of [poly()], [scale()] and
#' splines come from the sample, so they equal the in-memory ones when the data
#' have at most `sample_size` rows. Beyond that, the coefficients of such terms
#' refer to the sample's basis. Other terms that mix rows, such as
#' `I(x - mean(x))`, give the fit in memory or are refused; see [owl_data].
#'
#' @section What the fit can do:
#' [summary()], [vcov()], [confint()], [tidy()], [glance()], [anova()] of one fit
#' and [predict()] on `newdata` need no rows. [owl_outliers()] reads the sources
#' again, and adds the `source` of each row. So does `weights(fit, source = )`, for
#' one source. Methods that need all rows at once signal an error of class
#' `owl_error_needs_rows`. `$passes` counts the passes over the chunks.
#'
#' @param sources A vector or list with an element per chunk, such as file paths.
#' @param read Function of one source that returns its data frame.
#' @param sample_size Whole number of rows, drawn across all chunks, that give the
#'   starts, the first guess at `eps`, and the shape of the residuals; see [owl_eps].
#' @param cache String: a folder for the temporary files, which every worker must
#'   be able to reach. On a cluster, name one on a shared file system.
#' @param ... Must be empty.
#' @return A list of class `owl_chunks`.
#' @examples
#' files <- vapply(split(airquality, airquality$Month), function(month) {
#'   path <- tempfile(fileext = ".csv")
#'   write.csv(month, path, row.names = FALSE)
#'   path
#' }, character(1))
#' fit <- owl_lm(Ozone ~ Temp + Wind, owl_chunks(files, read.csv), eps = 0.02)
#' summary(fit)
#' owl_outliers(fit)
#' head(weights(fit, source = 1))
#' unlink(files)
#' @order 1
#' @export
owl_chunks <- function(sources, read, sample_size = 100000L, cache = NULL, ...) {
  check_no_dots(...)
  check_supplied(missing(sources), "sources", "owl_chunks(files, read.csv)")
  check_supplied(missing(read), "read", "owl_chunks(files, read.csv)")
  is_sequence <- (is.atomic(sources) || is.list(sources)) && !is.data.frame(sources)
  if (!is_sequence || length(sources) == 0L) {
    abort_argument(
      "sources", "a vector or list with an element per chunk", sources,
      "If they are files, check the path."
    )
  }
  if (!is.null(cache) && !(is_string(cache) && dir.exists(cache))) {
    abort_argument("cache", "the path of a folder that exists", cache)
  }
  structure(
    list(
      sources = sources, read = check_function(read, "read", "source"),
      sample_size = check_count(sample_size, "sample_size", 100L), cache = cache
    ),
    class = "owl_chunks"
  )
}

#' @export
print.owl_chunks <- function(x, ...) {
  check_dots(..., .generic = "print")
  cat(
    "Data in ", counted(length(x$sources), "chunk"), ": ", enumerate(source_labels(x), 3L), "\n",
    sep = ""
  )
  invisible(x)
}

# Each source itself if it is a plain value, else its name or position.
source_labels <- function(chunks) {
  sources <- chunks$sources
  if (is.atomic(sources)) {
    return(as.character(sources))
  }
  vapply(seq_along(sources), function(i) {
    plain <- is.atomic(sources[[i]]) && length(sources[[i]]) == 1L
    name <- names(sources)[i] %||% ""
    if (nzchar(name)) name else as.character(if (plain) sources[[i]] else i)
  }, character(1L))
}

# What a worker needs to know of each source. A fit adds the `directory` and `seeds`
# to its chunks, so that every reading of a source gives the same rows.
source_items <- function(chunks, which = seq_along(chunks$sources)) {
  labels <- source_labels(chunks)
  lapply(which, function(i) {
    list(
      index = i, source = chunks$sources[[i]], label = labels[i], directory = chunks$directory,
      seed = chunks$seeds[i]
    )
  })
}

abort_source <- function(item, ...) {
  abort("source", "Source ", item$index, " (", quoted(item$label), ") ", ...)
}

# The source's `data`, and whether reading it drew `random` numbers.
read_source <- function(item, read) {
  in_directory(item$directory, with_seed(item$seed, {
    before <- random_state()
    list(data = call_reader(item, read), random = !identical(random_state(), before))
  }))
}

# A plain data frame; one without rows or columns for an empty source.
call_reader <- function(item, read) {
  if (is_string(item$source) && isTRUE(file.size(item$source) == 0) && !dir.exists(item$source)) {
    return(data.frame())
  }
  held <- holding_warnings(tryCatch(read(item$source), error = identity))
  data <- held$value
  if (inherits(data, "error")) {
    reasons <- vapply(c(held$warnings, list(data)), conditionMessage, character(1L))
    abort_source(
      item, "could not be read: ", paste(reasons, collapse = "; "), ".\nTry `read` on it by itself."
    )
  }
  for (condition in held$warnings) warning(condition)
  if (!is.null(data) && !is.data.frame(data)) {
    abort_source(item, "must give a data frame, not ", describe_value(data), ".\nChange `read`.")
  }
  if (NROW(data) == 0L) data.frame() else as.data.frame(data)
}

# Evaluates `code`, and names the source in any complaint about the data.
in_source <- function(item, code) {
  withCallingHandlers(code, owl_error_data = function(e) {
    abort(
      c("source", "data"), "In source ", item$index, " (", quoted(item$label), "): ",
      conditionMessage(e)
    )
  })
}
