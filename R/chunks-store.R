# The temporary files of a chunked fit, and passes over them.

#' Open a store, which the caller must `close()`
#'
#' @return An environment. `pass(work, ...)` calls `work(item, ...)` for each of
#'   `items`, whose `path` is the stem of its files, and counts itself in `passes`.
#' @noRd
open_store <- function(chunks, control) {
  folder <- tempfile("owl-chunks-", chunks$cache %||% tempdir())
  if (!dir.create(folder)) {
    abort_argument("cache", "a folder that can be written to", dirname(folder))
  }
  folder <- normalizePath(folder)
  store <- new.env(parent = emptyenv())
  store$items <- lapply(
    source_items(chunks), function(item) c(item, path = file.path(folder, item$index))
  )
  store$passes <- 0L
  # A fit takes up to 30 passes. The bar slows down so as never to run out.
  progress <- new_progress(1, "Passes over the chunks", control)
  store$pass <- function(work, ..., needs = NULL) {
    step <- 0.08 * 0.92^store$passes / length(store$items)
    store$passes <- store$passes + 1L
    map_tasks(
      store$items, work, ...,
      needs = needs, tick = function(count) progress$tick(step * count)
    )
  }
  store$close <- function() {
    progress$tick(1)
    progress$close()
    unlink(folder, recursive = TRUE)
  }
  store
}

part_path <- function(item, part) paste0(item$path, ".", part)

# Native byte order and no compression: several times faster than saveRDS().
put_part <- function(item, part, value) {
  with_part(item, part, "wb", function(connection) serialize(value, connection, xdr = FALSE))
}

get_part <- function(item, part) with_part(item, part, "rb", unserialize)

with_part <- function(item, part, mode, use) {
  tryCatch(
    {
      connection <- suppressWarnings(file(part_path(item, part), mode, raw = TRUE))
      on.exit(close(connection))
      use(connection)
    },
    error = function(e) {
      abort(
        "cache", "The temporary file of source ", item$index, " could not be used: ",
        conditionMessage(e),
        ".\nGive owl_chunks() a `cache` folder with room, which every worker can reach."
      )
    }
  )
}
