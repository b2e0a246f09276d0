random_state <- function() get0(".Random.seed", globalenv(), inherits = FALSE)

# Evaluates `code`, and leaves the user's random stream as it was.
keeping_seed <- function(code) {
  saved <- random_state()
  kinds <- RNGkind()
  on.exit(if (is.null(saved)) {
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(list = intersect(".Random.seed", names(globalenv())), envir = globalenv())
  } else {
    assign(".Random.seed", saved, globalenv()) # nolint: object_name_linter.
  })
  code
}

#' Evaluate code under a seed of its own
#'
#' @param seed Whole number, or `NULL` to use and advance the user's stream.
#' @noRd
with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }
  keeping_seed({
    set.seed(seed, "Mersenne-Twister", "Inversion", "Rejection")
    code
  })
}
