# Knits the vignettes that need data, and draws the README's picture, with the
# installed owl: Rscript tools/precompute.R
# The single-cell vignette also needs scran, from Bioconductor.
source("tools/dependencies.R")
install_missing(c("knitr", "MASS", "mclust", "robustbase", "uwot", "withr"))
library(owl)

withr::with_dir("vignettes", {
  knitr::opts_chunk$set(error = FALSE, dpi = 96)
  for (source in Sys.glob("*.Rmd.orig")) {
    unlink(Sys.glob(paste0("figures/", sub("\\.Rmd\\.orig$", "-*", source))))
    knitr::knit(source, sub("\\.orig$", "", source), envir = new.env(), quiet = TRUE)
  }
})

dir.create("man/figures", showWarnings = FALSE)
withr::with_png("man/figures/phones.png", width = 1100, height = 480, res = 120, {
  phones <- data.frame(MASS::phones)
  fit <- owl_lm(calls ~ year, phones)
  distrusted <- weights(fit) < 0.5
  par(mar = c(4, 4, 0.5, 0.5), bty = "l")
  plot(
    calls ~ year, phones,
    pch = ifelse(distrusted, 4, 16),
    col = ifelse(distrusted, "#D55E00", "#0072B2")
  )
  abline(lm(calls ~ year, phones), lty = 2)
  abline(coef = coef(fit), col = "#0072B2", lwd = 2)
  legend(
    "topleft", c("owl_lm()", "lm()", "distrusted"),
    col = c("#0072B2", "black", "#D55E00"), lty = c(1, 2, NA), lwd = c(2, 1, 1), pch = c(NA, NA, 4),
    bty = "n"
  )
})
