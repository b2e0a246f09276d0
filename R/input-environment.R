# A formula written inside a function drags that function's whole frame into
# saveRDS(). A fit keeps only the variables that its terms need, and a weak
# reference through which update() still finds the rest until the session ends.

#' @param terms A terms object.
#' @param call The fitter's matched call.
#' @param data The fitter's `data`, whose columns need no saving.
#' @param also List of more expressions that must stay computable.
#' @noRd
with_light_environment <- function(terms, call, data, also = NULL) {
  original <- environment(terms)
  top <- topenv(original)
  if (is.null(original) || identical(original, top)) {
    return(terms)
  }
  light <- new.env(parent = top)
  expressions <- c(attr(terms, "variables"), call$offset, also)
  for (name in setdiff(unlist(lapply(expressions, all.names)), names(data))) {
    holder <- original
    while (!identical(holder, top) && !identical(holder, emptyenv())) {
      if (exists(name, holder, inherits = FALSE)) {
        # An argument that shares a function's name may be missing.
        try(light[[name]] <- get(name, holder), silent = TRUE)
        break
      }
      holder <- parent.env(holder)
    }
  }
  light$.original <- weak_reference(light, original)
  environment(terms) <- light
  terms
}

with_original_environment <- function(terms) {
  original <- weak_reference_value(environment(terms)$.original)
  if (!is.null(original)) environment(terms) <- original
  terms
}
