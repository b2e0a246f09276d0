#include "nonlinear.h"

#include "dense.h"

namespace owl {
namespace {

class NonlinearRegression final : public DenseRegression {
 public:
  NonlinearRegression(RegressionData data, std::shared_ptr<const Family> family,
                      std::unique_ptr<DenseDesign> design, Table starts)
      : DenseRegression(std::move(data), std::move(family), std::move(design)),
        starts_(std::move(starts)) {}

  // Each start is a fit of its own.
  SearchPlan plan(double eps) const override {
    constexpr int kMostStarts = 24;
    constexpr int kMostFinalists = 3;
    SearchPlan plan = DenseRegression::plan(eps);
    plan.starts = std::min(plan.starts, kMostStarts);
    plan.finalists = std::min(plan.finalists, kMostFinalists);
    return plan;
  }

  std::unique_ptr<Model> clone() const override { return nullptr; }

  std::unique_ptr<DenseRegression> with_data(RegressionData data,
                                             std::unique_ptr<DenseDesign> design) const override {
    return std::make_unique<NonlinearRegression>(std::move(data), family_, std::move(design),
                                                 starts_);
  }

 private:
  // The best of the fits from each guess.
  Vector plain_start(const Context& context) override {
    constexpr int kMostSteps = 50;
    Vector best;
    double highest = -kInfinity;
    Vector values(rows());
    for (Index k = 0; k < starts_.cols(); ++k) {
      Vector theta = from_guess(*this, k, kMostSteps, context);
      if (theta.size() == 0) continue;
      loglik(theta, values, context);
      if (const double own = mass().mean(values.array()); own > highest || best.size() == 0) {
        highest = own;
        best = std::move(theta);
      }
    }
    return best;
  }

  // The guesses themselves, and then fits from them to few rows. As many rows as parameters would
  // seldom have an exact fit that is any good.
  Vector elemental_start(int index, Random& random, const Context& context) override {
    constexpr int kMostSteps = 8;
    const Index p = starts_.rows();
    const Index guess = (index - 1) % starts_.cols();
    if (index <= starts_.cols()) return start_at(starts_.column(guess), context);
    const auto few = subset(mass().sample(std::min(2 * p + 1, mass().extent()), random));
    const Vector theta =
        from_guess(dynamic_cast<DenseRegression&>(*few), guess, kMostSteps, context);
    return theta.size() > 0 ? start_at(theta.head(p), context) : theta;
  }

  Vector from_guess(DenseRegression& model, Index guess, int steps, const Context& context) const {
    return model.descend(model.start_at(starts_.column(guess), context), model.mass().values(),
                         steps, context);
  }

  Table starts_;
};

}  // namespace

std::unique_ptr<Model> nonlinear_model(const Spec& spec, std::shared_ptr<const Curve> curve) {
  const std::shared_ptr<const Family> family = Registry<Family>::make(spec.word("model"), spec);
  auto model = std::make_unique<NonlinearRegression>(
      RegressionData::from(spec), family,
      std::make_unique<NonlinearDesign>(DenseDesign::model_matrices(spec, family->predictors()),
                                        std::move(curve)),
      spec.table("starts"));
  model->given.emplace(spec);
  return model;
}

}  // namespace owl
