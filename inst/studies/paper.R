# The paper's whole simulation section: Rscript inst/studies/paper.R [--quick]
source("tools/dependencies.R")
install_missing(c("glmnet", "knitr", "MASS", "mclust", "robustbase", "tclust"))
for (part in c("gaussian", "regression", "mixture")) {
  source(file.path("inst", "studies", paste0("paper-", part, ".R")))
}
