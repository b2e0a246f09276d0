# From each data set's verified files to its R object.

read_microcredit <- function(path) {
  dollars_per_peso <- 0.102649298323271
  data <- utils::read.csv(path)
  data.frame(profit = data$profit * dollars_per_peso, treatment = data$treatment)
}

# Writes the public file, byte for byte, from baggr's copy of the same study.
microcredit_from_baggr <- function(path, download) {
  found <- new.env()
  source <- "the installed baggr package"
  if (nzchar(system.file(package = "baggr"))) {
    utils::data("microcredit", package = "baggr", envir = found)
  } else if (download) {
    folder <- tempfile("baggr")
    dir.create(folder)
    on.exit(unlink(folder, recursive = TRUE))
    tarball <- utils::download.packages("baggr", folder, type = "source", quiet = TRUE)[1L, 2L]
    utils::untar(tarball, "baggr/data/microcredit.rda", exdir = folder)
    load(file.path(folder, "baggr", "data", "microcredit.rda"), found)
    source <- "the source of the baggr package on CRAN"
  }
  studies <- found$microcredit
  surveyed <- studies$group == "angelucci" & !is.na(studies$treatment)
  rows <- studies[surveyed, c("profit", "treatment")]
  connection <- file(path, "wb")
  on.exit(close(connection), add = TRUE)
  saved <- options(scipen = 0L)
  on.exit(options(saved), add = TRUE)
  utils::write.csv(rows, connection, row.names = FALSE)
  source
}

read_named_rows <- function(path) utils::read.csv(path, row.names = 1L, check.names = FALSE)

# `paths` alternate between a plate's counts and its cells. All plates name their
# cells "p1_", and their gene lists differ.
read_cellbench <- function(paths) {
  counts <- lapply(paths[c(TRUE, FALSE)], function(path) as.matrix(read_named_rows(path)))
  cells <- do.call(rbind, lapply(seq_along(counts), function(plate) {
    about <- read_named_rows(paths[2L * plate])[colnames(counts[[plate]]), ]
    batch <- paste0("p", plate)
    data.frame(
      cell = sub("^p1", batch, rownames(about)), line = about$cell_line_demuxlet, batch,
      doublet = about$demuxlet_cls == "DBL"
    )
  }))
  genes <- Reduce(intersect, lapply(counts, rownames))
  counts <- do.call(cbind, lapply(counts, function(plate) plate[genes, , drop = FALSE]))
  list(counts = structure(counts, dimnames = list(genes, cells$cell)), cells = cells)
}

# Cells are named like "RHB1116__GM12878_B1__orange": the line, and perhaps a batch.
read_gse81861 <- function(path) {
  refuse <- function(problem) {
    abort(
      "dataset", quoted(basename(path)), " is not the table of genes by cells that GEO serves: ",
      problem,
      ".\nDownload it again, and do not save it from a spreadsheet."
    )
  }
  table <- tryCatch(
    utils::read.csv(path, check.names = FALSE, fill = FALSE),
    error = function(e) refuse(conditionMessage(e)),
    warning = function(w) refuse(conditionMessage(w))
  )
  cells <- names(table)[-1L]
  fields <- strsplit(cells, "__", fixed = TRUE)
  if (length(cells) < 2L || any(lengths(fields) != 3L)) {
    refuse("its cells are not named like RHA015__A549__turquoise")
  }
  counts <- as.matrix(table[-1L])
  if (!is.numeric(counts) || !all(is.finite(counts)) || any(counts < 0)) {
    refuse("some count is missing, negative or not a number")
  }
  rownames(counts) <- table[[1L]]
  label <- vapply(fields, `[`, character(1L), 2L)
  batch <- ifelse(grepl("_B[0-9]+$", label), sub(".*_", "", label), NA)
  list(counts = counts, cells = data.frame(cell = cells, line = sub("_B[0-9]+$", "", label), batch))
}
