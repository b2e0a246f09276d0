#' Limits of size
#'
#' A model past one of these limits is refused at once, with an error of class `owl_error_size` that
#' names the limit.
#'
#' | What | Limit | What to do instead |
#' |---|---|---|
#' | A model matrix | Twice its size, and its crossproduct's, must fit in memory | See below |
#' | Effects of one grouping factor | 16 for each group | For a factor `f`, an intercept by `g:f` |
#' | Crossed random factors | About 6,700 levels in the second largest | [Absorb][owl_absorb] one |
#' | Columns with a full covariance matrix | 2,000 | Fewer columns, or diagonal covariances |
#' | Categories of an ordered response | 50 | Merge some, or use [owl_lm()] |
#' | Rows with a [kernel][owl_kernel] | `kernel_rows` of [owl_control()] | No kernel |
#' | The sum of frequency weights | 1e12 | Sampling weights |
#'
#' @section Memory:
#' A factor has a column for each level, so an identifier in the formula can ask for more memory
#' than there is. Give such a factor to `absorb`, or make it a random effect. If the rows are too
#' many, use [owl_chunks()].
#'
#' The memory is the least of [mem.maxVSize()] and, on Linux, of the machine's and the container's.
#' Where none of those is known it is taken to be 64 GB. `options(owl.memory = )` replaces it by a
#' number of bytes. Standard errors need several times as much as the fit.
#'
#' Nested random factors and absorbed factors may have any number of levels. Crossed random factors
#' are limited by the work of their factorisation, to that of a dense matrix of order 6,700.
#' @name owl_limits
NULL

memory_bytes <- function() {
  first_number <- function(file) {
    line <- if (file.access(file, 4L) == 0L) readLines(file, 1L, warn = FALSE)
    as.double(gsub("\\D", "", line))
  }
  containers <- c("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
  known <- c(
    mem.maxVSize() * 2^20, 1024 * first_number("/proc/meminfo"),
    unlist(lapply(containers, first_number))
  )
  known <- known[is.finite(known)]
  if (length(known) > 0L) min(known) else 64e9
}

# Below this many bytes, a model is not worth reading the machine's memory for.
small_model_bytes <- 1e8

# A factor is counted as having contrasts, so the count of columns is never too high.
check_model_size <- function(frame) {
  holds <- attr(attr(frame, "terms"), "factors") > 0L
  widths <- vapply(as.list(frame)[seq_len(NROW(holds))], function(values) {
    if (is.character(values)) values <- unique(values)
    max(if (is.character(values)) length(values) - 1 else nlevels(values) - 1, NCOL(values))
  }, 0)
  columns <- vapply(seq_len(NCOL(holds) * (length(holds) > 0L)), function(j) {
    prod(widths[holds[, j]])
  }, 0)
  needed <- 16 * sum(columns) * (nrow(frame) + sum(columns))
  limit <- getOption("owl.memory") %||% if (needed > small_model_bytes) memory_bytes() else Inf
  if (!is_number(limit)) abort_argument("options(owl.memory)", "a number of bytes", limit)
  if (needed > limit) {
    gigabytes <- function(bytes) paste(format(signif(bytes / 1e9, 2L), big.mark = ","), "GB")
    abort(
      "size", "The model must fit in the ", gigabytes(limit), " of memory, but its ",
      counted(nrow(frame), "row"), " and ", counted(sum(columns), "column"), " need ",
      gigabytes(needed), ". The term ", ticked(colnames(holds)[which.max(columns)]), " has ",
      counted(max(columns), "column"), ".\n",
      "Leave out an identifier, give a large factor to `absorb`, or read many rows with ",
      "owl_chunks(); see ?owl_limits."
    )
  }
}
