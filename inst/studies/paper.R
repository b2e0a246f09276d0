# The paper's whole simulation section: Rscript inst/studies/paper.R [--quick]
# The QSAR and Enron panels need qsar_pcs.csv.gz and enron_pcs.csv.gz in OWL_DATA_DIR:
# a column `y`, then the leading 50 or 10 principal components of the data files of
# github.com/hoonose/sever (commit c517622). The MNIST panel needs the four
# standard files of LeCun, Cortes and Burges there, uncompressed: `mnist_files` in
# paper-regression.R has their names.
source("tools/dependencies.R")
peers <- c("glmnet", "knitr", "MASS", "png", "robustbase", "tclust")
install_missing(peers)
invisible(lapply(peers, loadNamespace))
for (part in c("study", "paper", "baselines", "panels")) {
  source(file.path("inst", "studies", paste0("helper-", part, ".R")))
}
library(owl)

panels <- do.call(c, lapply(c("gaussian", "regression", "mixture"), function(part) {
  source(file.path("inst", "studies", paste0("paper-", part, ".R")), local = new.env())$value
}))
results <- do.call(rbind, lapply(panels, run_panel))

for (name in unique(results$table)) report(panel_table(results[results$table == name, ]), name)
kernels <- results$table == "paper-kernel"
for (rows in unique(results$rows)) {
  draw_panels(results[!kernels & results$rows == rows, ], paste0("paper-", sub(" ", "-", rows)))
}
results$title <- paste0(results$title, ", ", results$rows, " rows")
draw_panels(results[kernels, ], "paper-kernel")
