#ifndef OWL_MODELS_DENSE_H
#define OWL_MODELS_DENSE_H

#include "../design/dense.h"
#include "blockwise.h"
#include "regression.h"

namespace owl {

// A regression on model matrices, with its search over starts and its reference distribution.
class DenseRegression : public Regression, public Blockwise {
 public:
  DenseRegression(RegressionData data, std::shared_ptr<const Family> family,
                  std::unique_ptr<DenseDesign> design)
      : Regression(std::move(data), std::move(family), std::move(design)) {}

  SearchPlan plan(double eps) const override;
  std::unique_ptr<Model> clone() const override;
  std::unique_ptr<Model> subset(const Rows& rows) const override { return select(rows, false); }
  std::unique_ptr<Model> restricted(const Rows& rows) const override { return select(rows, true); }
  const Table* columns() const override;
  Vector start(int index, double eps, Random& random, const Context& context) override;
  Vector restart(const Vector& weights, const Context& context) override;
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;
  bool allows(const Vector& change) const override;
  bool spurious(double /*eps*/) const override { return collapsed_; }
  std::shared_ptr<Reference> reference() override;

  // For a DistributionalFamily, the coefficients may be those of the first predictor alone.
  Vector start_at(const Vector& coefficients, const Context& context) override;
  RegressionSums sums(const Vector& weights, const Vector& theta,
                      const Context& context) const override;

  // Takes whole steps, since halving them would need the rows.
  Status fit_to_sums(const RegressionSums& sums, Vector& theta, const Context& context) override;

  DenseDesign& dense() const { return static_cast<DenseDesign&>(design()); }

  // A start from some IRLS steps on the weighted rows, or nothing if they fail.
  Vector start_from_rows(const Vector& weights, const Context& context);

  // At most so many steps at fixed weights, until they are short. Nothing if they fail.
  Vector descend(Vector theta, const Vector& weights, int steps, const Context& context);

  // Family::certainties(): for a binary response, |eta|.
  Vector certainties(const Vector& theta) const;

  // A model of the same kind and family.
  virtual std::unique_ptr<DenseRegression> with_data(RegressionData data,
                                                     std::unique_ptr<DenseDesign> design) const {
    return std::make_unique<DenseRegression>(std::move(data), family_, std::move(design));
  }

 protected:
  virtual Vector plain_start(const Context& context);
  virtual Vector elemental_start(int index, Random& random, const Context& context);

 private:
  // Such rows say little each: a small sample of them separates, and so does an elemental fit.
  bool is_categorical() const {
    return family().response() == Response::kProportions ||
           family().response() == Response::kCategories;
  }

  std::unique_ptr<Model> select(const Rows& rows, bool keeps_mass) const;
  double longest_share(const Vector& step, const Vector& weights) const override;
  Vector subsample_start(int index, Random& random, const Context& context);
  void shrink_if_saturated(const Vector& weights, Vector& theta, const Context& context);

  Vector scales_;
  mutable std::optional<Table> columns_;
  bool collapsed_ = false;  // whether some rows' scale did, in the last fit()
};

}  // namespace owl

#endif
