# A catalogue entry served from a local folder, and an empty cache.
local_entry <- function(env = parent.frame()) {
  withr::local_envvar(OWL_DATA_DIR = "", .local_envir = env)
  server <- withr::local_tempdir(.local_envir = env)
  path <- file.path(server, "small.csv")
  writeBin(charToRaw("\"profit\",\"treatment\"\n0,0\n5000,1\n"), path)
  list(
    files = c(small.csv = unname(tools::md5sum(path))), address = paste0("file://", server, "/"),
    read = read_microcredit, path = path,
    cache = file.path(withr::local_tempdir(.local_envir = env), "cache")
  )
}

# 300 genes by 120 cells of three lines, in the form of the GEO file.
write_small_gse <- function(folder) {
  withr::local_seed(1)
  line <- rep(
    c("A549__turquoise", "GM12878_B1__orange", "GM12878_B2__red", "H1437__blue"), c(40, 20, 20, 40)
  )
  means <- matrix(rgamma(900, 0.4, 0.03), 300)[, rep(1:3, each = 40)]
  counts <- matrix(
    rpois(36000, means) * 1.5, 300,
    dimnames = list(paste0("gene", 1:300), paste0("RH", 1:120, "__", line))
  )
  path <- file.path(folder, "GSE81861_Cell_Line_COUNT.csv.gz")
  write.csv(counts, gzfile(path))
  list(path = path, counts = counts)
}

test_that("a file comes from OWL_DATA_DIR, the cache or its address, and says so", {
  entry <- local_entry()
  expect_message(
    data <- load_dataset(entry, TRUE, entry$cache), "file://.*small.csv; checksum verified"
  )
  expect_equal(data$profit, c(0, 513.2464916))
  expect_identical(list.files(entry$cache), "small.csv")
  expect_message(load_dataset(entry, FALSE, entry$cache), "cache")
  withr::local_envvar(OWL_DATA_DIR = dirname(entry$path))
  expect_message(load_dataset(entry, FALSE, entry$cache), "OWL_DATA_DIR")
  cat("7,1\n", file = entry$path, append = TRUE)
  expect_owl_error(load_dataset(entry, FALSE, entry$cache), "dataset", "small.csv.*checksum")
})

test_that("a failed or partial download leaves nothing, and says what to do", {
  entry <- local_entry()
  before <- list.files(tempdir())
  expect_owl_error(load_dataset(entry, FALSE, entry$cache), "download", "`download` is FALSE")
  writeLines("\"profit\",\"tre", entry$path)
  expect_owl_error(
    load_dataset(entry, TRUE, entry$cache), "download", "checksum is wrong.*OWL_DATA_DIR"
  )
  unlink(entry$path)
  expect_owl_error(load_dataset(entry, TRUE, entry$cache), "download", "by hand")
  expect_false(dir.exists(entry$cache))
  expect_identical(list.files(tempdir()), before)
  expect_owl_error(owl_dataset("credit"), "argument", "\"microcredit\"")
})

test_that("the micro-credit rows can come from baggr's source in a package repository", {
  skip_if(nzchar(system.file(package = "baggr")), "baggr is installed, and would be used")
  entry <- c(local_entry(), substitute = microcredit_from_baggr)
  unlink(entry$path)
  repository <- withr::local_tempdir()
  withr::with_dir(repository, {
    for (folder in c("baggr/data", "src/contrib")) dir.create(folder, recursive = TRUE)
    microcredit <- data.frame(
      group = c("other", rep("angelucci", 3)), profit = c(1, 2, 0, 5000), treatment = c(1, NA, 0, 1)
    )
    save(microcredit, file = "baggr/data/microcredit.rda")
    utils::tar("src/contrib/baggr_1.0.tar.gz", "baggr", "gzip")
    writeLines(c("Package: baggr", "Version: 1.0"), "src/contrib/PACKAGES")
  })
  withr::local_options(repos = paste0("file://", repository))
  expect_message(data <- load_dataset(entry, TRUE, entry$cache), "baggr.*checksum verified")
  expect_identical(data$treatment, 0:1)
})

test_that("the GEO file's form is read and checked", {
  folder <- withr::local_tempdir()
  withr::local_envvar(OWL_DATA_DIR = folder)
  made <- write_small_gse(folder)
  expect_message(data <- owl_dataset("gse81861", download = FALSE), "form checked")
  expect_identical(data$counts, made$counts)
  expect_identical(c(table(data$cells$line)), c(A549 = 40L, GM12878 = 40L, H1437 = 40L))
  expect_identical(data$cells$batch[c(1, 41, 61)], c(NA, "B1", "B2"))
  writeBin(readBin(made$path, "raw", 9000), made$path)
  expect_owl_error(owl_dataset("gse81861", download = FALSE), "dataset")
  write.csv(cars, made$path)
  expect_owl_error(owl_dataset("gse81861", download = FALSE), "dataset", "named like")
})

test_that("the public files give the documented data", {
  public_file("data_profit.csv")
  credit <- suppressMessages(owl_dataset("microcredit", download = FALSE))
  expect_near(coef(lm(profit ~ treatment, credit))[2], -4.549116, 1e-6)
  reference <- read.csv(public_file("cellbench_pcs.csv"))
  data <- suppressMessages(owl_dataset("cellbench", download = FALSE))
  expect_identical(colnames(data$counts), data$cells$cell)
  expect_identical(nrow(data$cells), 909L)
  cells <- data$cells[match(reference$cell, data$cells$cell), ]
  expect_identical(cells$line, reference$line)
  expect_identical(cells$doublet, reference$demuxlet == "DBL")
})

test_that("the single-cell vignette runs on a small file in the form of GSE81861", {
  vignette <- test_path("..", "..", "vignettes", "single-cell.Rmd.orig")
  skip_if_not(file.exists(vignette), "the vignette's source is not in a built package")
  for (package in c("callr", "knitr", "mclust", "scran", "uwot")) {
    skip_if_not(nzchar(system.file(package = package)), paste(package, "is not installed"))
  }
  folder <- withr::local_tempdir()
  write_small_gse(folder)
  text <- sub(
    "owl_dataset(\"cellbench\")", "owl_dataset(\"gse81861\", download = FALSE)",
    readLines(vignette),
    fixed = TRUE
  )
  scores <- callr::r(function(text) {
    knitr::opts_chunk$set(error = FALSE)
    knitr::knit(text = text, envir = globalenv(), quiet = TRUE)
    get("scores")
  }, list(text), env = c(OWL_DATA_DIR = folder), wd = folder)
  expect_gt(scores$all[1], 0.95)
})
