#ifndef OWL_MODELS_MIXTURE_H
#define OWL_MODELS_MIXTURE_H

#include "../mixture/components.h"
#include "../model.h"
#include "../spec.h"

namespace owl {

struct MixtureSpec {
  Index k = 1;
  bool soft = false;         // the marginal likelihood, not that of the best component
  Vector scales;             // each column's typical spread, for seeding
  Vector steps;              // each column's rounding interval, or 0
  bool finite_space = true;  // whether discrete rows are judged against their frequency
  bool shun_ties = false;    // whether a component at its variance bound is spurious at any size
};

// A finite mixture, fitted by one step of weighted EM at a time. Read as a
// matrix, theta has a column per component: its proportion, then its parameters.
class MixtureModel final : public Model {
 public:
  MixtureModel(const Table& x, std::unique_ptr<Components> components, MixtureSpec spec,
               RowMass row_mass);
  MixtureModel(const MixtureModel& other);

  Index rows() const override { return x_.rows(); }
  SearchPlan plan(double eps) const override;
  std::unique_ptr<Model> clone() const override { return std::make_unique<MixtureModel>(*this); }
  std::unique_ptr<Model> subset(const Rows& rows) const override;
  Vector start(int index, double eps, Random& random, const Context& context) override;
  void loglik(const Vector& theta, Vector& out, const Context& context) override;
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;
  Vector standardise(const Vector& change) const override { return change.cwiseQuotient(units_); }

  // True if a component is empty, or is a clump or sliver with so few rows that
  // the radius could remove or make it.
  bool spurious(double eps) const override;

  std::unique_ptr<Judge> judge() override;

  // What that judge needs. `trusted` is the weight that theta was fitted to.
  Index components() const { return spec_.k; }
  bool is_continuous() const { return row_constants_.rows() == 0; }
  Vector loosened(Vector theta, double trusted) const;
  std::vector<MisfitLaw> laws(const Vector& theta, double trusted) const;
  Vector background(const Vector& trust) const;

  // The same mixture under either assignment, and not judged against frequencies.
  MixtureModel plain(bool soft) const;

  // Misfits to each row's own component.
  Vector squares(const Vector& theta, const Vector& loglik) const override;

  Eigen::VectorXi labels() const override { return labels_; }

  // Under soft assignment only.
  Matrix memberships() const override { return memberships_; }

 private:
  Index stride() const { return 1 + components_->size(x_.cols()); }
  void assign(const VectorView& proportions, Index first, Index count, Vector& out);
  Moments block_moments(Index component, const VectorView& centre, const Vector& weights, bool soft,
                        Index first, Index count) const;
  Status maximise(const Vector& weights, bool seeding, Vector& theta, const Context& context);

  Table x_;
  std::unique_ptr<Components> components_;
  MixtureSpec spec_;
  Table row_constants_;  // no rows for continuous data
  Eigen::VectorXi labels_;
  Matrix memberships_;
  Vector sizes_;
  Vector units_;
  bool valid_ = false;
  bool collapsed_ = false;
};

// The spec gives `x`, `family`, `covariance`, `assignment`, `max_ratio` and MixtureSpec's fields.
std::unique_ptr<Model> make_mixture(const Spec& spec);

}  // namespace owl

#endif
