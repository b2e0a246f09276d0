#' The data sets of the vignettes
#'
#' Reads a public data set that is too large to ship. Each file is taken from the
#' folder in the environment variable `OWL_DATA_DIR`, else from the user's cache
#' (`tools::R_user_dir("owl", "cache")`), and else downloaded into that cache. It is
#' verified, and a message says where it came from. A failed download leaves
#' nothing behind, and the error says how to supply the file by hand.
#'
#' @section `"microcredit"`:
#' The 16,560 households of a randomised roll-out of micro-credit in Mexico
#' (Angelucci, Karlan and Zinman 2015), as prepared by Meager (2019,
#' \doi{10.3886/E116357V1}, CC BY 4.0). If the download fails, the same rows are
#' taken from the baggr package: the installed one, or else its source on CRAN,
#' which is unpacked but not installed.
#'
#' @section `"cellbench"`:
#' RNA counts of 909 cells from five cell lines (Tian et al. 2019,
#' \doi{10.1038/s41592-019-0425-8}, MIT licence), for the genes common to the three
#' plates. Those authors called the lines and the suspected doublets from genotypes.
#'
#' @section `"gse81861"`:
#' The paper's cell lines (Li et al. 2017, GEO accession GSE81861). No checksum is
#' known, so only the file's form is verified. The download and the reader have not been tested on
#' the real file. If the download fails, fetch it from GEO and put it in `OWL_DATA_DIR`.
#'
#' @param name String: `"microcredit"`, `"cellbench"` or `"gse81861"`.
#' @param download Logical: `FALSE` never uses the network.
#' @param ... Must be empty.
#' @return For `"microcredit"`, a data frame of `profit`, in US dollars at
#'   purchasing-power parity per fortnight, and `treatment`, 0 or 1. Otherwise a list
#'   of `counts`, a matrix of genes by cells, and `cells`, a data frame of `cell`,
#'   `line`, `batch` and, for CellBench, `doublet`. Attribute `"source"` says where
#'   the data came from.
#' @examples
#' # Without the file at hand, this shows how to supply it.
#' try(head(owl_dataset("microcredit", download = FALSE)))
#' @export
owl_dataset <- function(name, download = TRUE, ...) {
  check_no_dots(...)
  check_supplied(missing(name), "name", "owl_dataset(\"microcredit\")")
  catalogue <- dataset_catalogue()
  load_dataset(
    catalogue[[check_choice(name, "name", names(catalogue))]], check_flag(download, "download")
  )
}

# Each entry has the `files`' checksums by name, their `address`, and a `read`
# function of their paths. A `substitute` function can make the one file otherwise.
dataset_catalogue <- function() {
  github <- "https://raw.githubusercontent.com/"
  plates <- paste0("sc_celseq2_5cl_p", rep(1:3, each = 2L), c(".count", ".metadata"), ".csv.gz")
  list(
    microcredit = list(
      files = c(data_profit.csv = "0fd422288b361bb4e278c5546aa9bee9"),
      address = paste0(
        github, "okasag/samplefit/8d3cf23c4fff97f99f79255df184d5d2d2f491be/replication/data/"
      ),
      read = read_microcredit, substitute = microcredit_from_baggr
    ),
    cellbench = list(
      files = stats::setNames(nm = plates, c(
        "123a2daf967a162145e3563f6e317511", "a13c0a9a8829e7298051384ac6196790",
        "8447ff50883822e802268dafa688a3c0", "e185ba17166ad62dee83931af5d57392",
        "467b5ba5acadc87dbe6464e1221338c2", "05e24a08b003ff1dde3ee94e2f523fb6"
      )),
      address = paste0(
        github, "LuyiTian/sc_mixology/7d00ffb0bd043467f365a9358d7312f294f13c9f/data/csv/"
      ),
      read = read_cellbench
    ),
    gse81861 = list(
      files = c(GSE81861_Cell_Line_COUNT.csv.gz = NA),
      address = "https://ftp.ncbi.nlm.nih.gov/geo/series/GSE81nnn/GSE81861/suppl/",
      read = read_gse81861
    )
  )
}

load_dataset <- function(entry, download, cache = tools::R_user_dir("owl", "cache")) {
  found <- lapply(names(entry$files), function(file) {
    local_file(entry, file, cache) %||% fetch_file(entry, file, cache, download)
  })
  data <- entry$read(vapply(found, `[[`, character(1L), "path"))
  source <- toString(unique(vapply(found, `[[`, character(1L), "source")))
  verified <- if (anyNA(entry$files)) "form checked" else "checksum verified"
  message("Read from ", source, "; ", verified, ".")
  structure(data, source = source)
}

has_checksum <- function(path, checksum) {
  is.na(checksum) || unname(tools::md5sum(path)) %in% checksum
}

local_file <- function(entry, file, cache) {
  folders <- c(
    `the folder in OWL_DATA_DIR` = Sys.getenv("OWL_DATA_DIR"), `the user's cache` = cache
  )
  for (source in names(folders)[nzchar(folders)]) {
    path <- file.path(folders[[source]], file)
    if (!file.exists(path)) next
    if (!has_checksum(path, entry$files[[file]])) {
      abort(
        "dataset", quoted(path), " must have the MD5 checksum ", entry$files[[file]], ", not ",
        tools::md5sum(path),
        ".\nDelete it, or replace it with ", entry$address, file, ", unopened."
      )
    }
    return(list(path = path, source = source))
  }
}

# A file enters the cache only when it is whole and verified.
fetch_file <- function(entry, file, cache, download) {
  scratch <- tempfile(fileext = paste0("-", file))
  on.exit(unlink(scratch))
  verified <- function(source) {
    force(source)
    if (!has_checksum(scratch, entry$files[[file]])) stop("its checksum is wrong", call. = FALSE)
    if (is.na(entry$files[[file]])) entry$read(scratch)
    source
  }
  attempt <- function(code) tryCatch(suppressWarnings(verified(code)), error = identity)
  url <- paste0(entry$address, file)
  saved <- options(timeout = max(getOption("timeout"), 600))
  on.exit(options(saved), add = TRUE)
  first <- attempt({
    if (!download) stop("`download` is FALSE", call. = FALSE)
    utils::download.file(url, scratch, mode = "wb", quiet = !interactive())
    url
  })
  source <- if (is.character(first) || is.null(entry$substitute)) {
    first
  } else {
    attempt(entry$substitute(scratch, download))
  }
  if (!is.character(source)) {
    abort(
      "download", "Could not get ", file, ": ",
      sub("[.\n].?\n.*|[.]$", "", conditionMessage(first)), ".\n",
      "Save ", url, " by hand, unopened, and run Sys.setenv(OWL_DATA_DIR = \"<its folder>\")."
    )
  }
  list(path = keep_in_cache(scratch, file, cache), source = source)
}

# Without a cache that can be written to, the file lasts for the session.
keep_in_cache <- function(scratch, file, cache) {
  for (folder in c(cache, tempdir())) {
    dir.create(folder, recursive = TRUE, showWarnings = FALSE)
    partial <- tempfile("partial-", folder)
    kept <- suppressWarnings(
      file.copy(scratch, partial) && file.rename(partial, file.path(folder, file))
    )
    unlink(partial)
    if (kept) break
  }
  file.path(folder, file)
}
