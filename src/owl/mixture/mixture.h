#ifndef OWL_MIXTURE_MIXTURE_H
#define OWL_MIXTURE_MIXTURE_H

#include "../fit/model.h"
#include "../spec.h"
#include "components.h"
#include "partition.h"

namespace owl {

struct MixtureSpec {
  Index k = 1;
  bool soft = false;            // the marginal likelihood, not that of the best component
  Vector scales;                // each column's typical spread, for seeding
  Vector steps;                 // each column's rounding interval, or 0
  bool finite_space = true;     // whether discrete rows have their log frequency subtracted
  bool soft_distances = false;  // under soft assignment, whether squares() averages over components
};

// Why a component is degenerate. This is the one definition; see MixtureModel::flaws().
enum class Flaw : std::uint8_t { kNone, kEmpty, kSmallAndTight, kBounded };

// A finite mixture, fitted by one step of weighted EM at a time. Read as a
// matrix, theta has a column per component: its proportion, then its parameters.
//
// A NaN in `x` is a missing value, and a row's likelihood is that of its other values.
// `offsets`, if it has rows, is added to the log-likelihoods so that all rows compare.
//
// `ties`, if it has rows, holds the variance of the interval that each value of `x` stands for. A
// normal log-density is then averaged over the interval: it falls by variance * precision / 2.
class MixtureModel final : public Model {
 public:
  MixtureModel(const Table& x, std::unique_ptr<Components> components, MixtureSpec spec,
               RowMass row_mass, Table offsets, Table ties);
  MixtureModel(const MixtureModel& other);

  SearchPlan plan(double eps) const override;
  std::unique_ptr<Model> clone() const override { return std::make_unique<MixtureModel>(*this); }
  std::unique_ptr<Model> subset(const Rows& rows) const override;
  Vector start(int index, double eps, Random& random, const Context& context) override;
  Index size() const override { return spec_.k * stride(); }
  std::vector<Vector> moves(const Vector& theta, double eps, Random& random,
                            const Context& context) override;
  void loglik(const Vector& theta, Vector& out, const Context& context) override;
  double penalty() const override { return valid_ ? components_->penalty() / mass().total() : 0; }
  Status fit(const Vector& weights, Vector& theta, const Context& context) override;
  Vector standardise(const Vector& change) const override { return change.cwiseQuotient(units_); }

  // For each component. One is small if the radius `eps` could remove all its rows.
  std::vector<Flaw> flaws(double eps) const;
  bool spurious(double eps) const override;

  std::shared_ptr<Reference> reference() override;

  // What that reference needs. `size` is the total weight that theta was fitted to.
  Index components() const { return spec_.k; }
  bool has_soft_distances() const { return spec_.soft && spec_.soft_distances; }
  bool is_continuous() const { return continuous_; }
  Vector widened(Vector theta, double size) const;
  std::vector<DistanceLaw> laws(const Vector& theta, double size) const;
  Vector background(const Vector& weights) const;

  // The same mixture under either assignment, and without the finite-space term.
  MixtureModel plain(bool soft) const;

  // Squared distances from each row's own component, or their mean under its memberships.
  Vector squares(const Vector& theta, const Vector& loglik) const override;

  Eigen::VectorXi labels() const override { return labels_; }

  // Under soft assignment only.
  Matrix memberships() const override { return memberships_; }

  // The data, with each missing value at its expectation in the row's own component.
  Table completed() const;

 private:
  Index stride() const { return 1 + components_->size(x_.cols()); }
  Eigen::Map<const Matrix> by_component(const Vector& theta) const {
    return {theta.data(), stride(), theta.size() / stride()};
  }
  Matrix log_joint(Index first, Index count, Matrix& filled) const;
  void assign(Index first, Index count, Vector& out);
  Moments block_moments(Index component, const VectorView& centre, const Vector& weights,
                        Labels labels, Index first, Index count) const;
  Status maximise(const Vector& weights, Labels labels, Vector& theta, const Context& context);

  // This is in mixture/flaws.cpp.
  std::vector<Shape> shapes() const;

  // These are in mixture/starts.cpp.
  MixtureModel variant(const Table& x, Index k, bool soft) const;
  Vector fit_to(const Partition& partition, Labels labels, const Context& context);
  Partition partition_at(const Vector& theta, double trim, const Context& context);
  Vector softened(Vector theta, double trim, const Context& context);
  Vector relabelled(Vector theta, double trim, const Context& context);

  Table x_;
  std::unique_ptr<Components> components_;
  MixtureSpec spec_;
  Table offsets_;
  Table ties_;
  Table gaps_;           // each row's number of missing values; no rows if there are none
  Table row_constants_;  // the offsets and any base measure; no rows if there are none
  bool continuous_;
  Vector theta_;  // of the last loglik()
  Eigen::VectorXi labels_;
  Matrix memberships_;
  Vector filled_;     // Completion::log_densities, in the components that squares() uses
  Vector own_joint_;  // log_joint() in each row's own component, if they are shrunk
  Vector units_;
  bool valid_ = false;
  bool collapsed_ = false;
};

// The spec gives `x`, `family`, `covariance`, `assignment`, `max_ratio`, `k`, `scales` and
// `finite_space`, and perhaps `steps`, `offsets`, `tie_variances` and `soft_distances`.
std::unique_ptr<Components> make_components(const Spec& spec);
MixtureModel mixture_from(const Spec& spec);

}  // namespace owl

#endif
