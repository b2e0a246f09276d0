template:
  bootstrap: 5

reference:
  - title: Fit a model
    contents: [owl_lm, owl_glm, owl_distributional, owl_absorb, owl_ordinal, owl_survreg, owl_nls,
      owl_lmer, owl_glmer, owl_mixture, owl_gaussian, owl_fitdistr, owl_likelihoods, owl_model]
  - title: Choose the radius and other settings
    contents: [owl_eps, owl_path, owl_control, owl_kernel]
  - title: Look at a fit
    contents:
      - owl_compare
      - owl_outliers
      - plot.owl_fit
      - owl_influence
      - owl_fit_methods
      - owl_regression_methods
      - owl_lmer_methods
      - owl_limits
      - summary.owl_mixture
      - owl_tidiers
  - title: Inference and prediction
    contents:
      - summary.owl_fit
      - vcov.owl_regression
      - vcov.owl_mixture
      - anova.owl_regression
      - owl_boot
      - predict.owl_regression
      - predict.owl_ordinal
      - predict.owl_survreg
      - predict.owl_lmer
      - predict.owl_mixture
      - simulate.owl_regression
      - logLik.owl_fit
  - title: Data
    contents: [owl_data, owl_prior_weights, owl_chunks, owl_dataset]
  - title: Building blocks
    contents: [owl_weights, owl_partners, owl-package]

articles:
  - title: Use
    navbar: ~
    contents: [owl, reporting, models, survival, mixed, panel, own-model, chunks]
  - title: The paper's analyses
    navbar: The paper's analyses
    contents: [microcredit, single-cell, paper]
  - title: Background
    navbar: Background
    contents: [method, evidence, speed]
