#ifndef OWL_MIXTURE_COMPONENTS_H
#define OWL_MIXTURE_COMPONENTS_H

#include <memory>

#include "../rule/distance_reference.h"
#include "covariance_charge.h"
#include "tuning.h"

namespace owl {

// Weighted sums over one component's rows, taken about a centre.
struct Moments {
  double weight = 0;
  Vector first;
  Matrix second;  // in whatever shape the family needs

  Moments& operator+=(const Moments& other) {
    weight += other.weight;
    first += other.first;
    second += other.second;
    return *this;
  }
};

enum class Shape : std::uint8_t {
  kOrdinary,
  kClump,   // far tighter than the others, as a clump of outliers is
  kSlice,   // tighter, and next to another: re-weighting can carve this out of a cluster
  kBounded  // with a variance at its lower bound, as on tied values
};

// What the rows' labels come from, when parameters are fitted to them.
enum class Labels : std::uint8_t {
  kSeeded,  // distances alone, so all components share one shape
  kMoved,   // a split or a merge
  kFitted   // the last E step
};

// What filling in the missing values of some rows implies.
struct Completion {
  Vector log_densities;  // of each row's filled values, given its others
  Matrix second;         // what their uncertainty adds to Moments::second
};

// A family of mixture components. Parameters are a matrix with a column per
// component; each column begins with the component's mean.
class Components {
 public:
  virtual ~Components() = default;
  virtual std::unique_ptr<Components> clone() const = 0;

  // Parameters per component in `d` dimensions.
  virtual Index size(Index d) const = 0;

  // For discrete data, the part of each row's log-probability that has no
  // parameter in it. Continuous families return nothing.
  virtual Vector base_measure(const MatrixView& /*x*/) const { return {}; }

  // Readies log_density(). False if the parameters are not valid.
  virtual bool prepare(const MatrixView& parameters) = 0;

  // After prepare(), the saturated log-likelihood: a part for the component, and perhaps one for
  // each row. A row's squared distance is its deviance, 2 (saturated - log density).
  virtual double peak(Index component) const = 0;
  virtual Vector row_peaks(const MatrixView& /*x*/) const { return {}; }

  // The law of that distance in a component fitted to `size` of all `total` rows.
  virtual DistanceLaw law(const VectorView& parameters, double size, double total) const = 0;

  // Widens a component just enough that a value next to those fitted is within the cut.
  // `steps` are the intervals to which the columns are rounded.
  virtual void widen(Eigen::Ref<Vector> parameters, double size, const Vector& steps) const = 0;

  // After prepare(): minus the log of the parameters' prior density, which is 0 at its mode.
  virtual double penalty() const { return 0; }

  // After prepare(), the diagonal of a continuous component's inverse covariance.
  virtual Vector precisions(Index /*component*/) const { return {}; }

  // Adds weighted sums of variances, one for each column, to Moments::second.
  virtual void add_variances(const Vector& /*sums*/, Moments& /*moments*/) const {}

  // Each value's part in its row's log-density under a broad background of outliers, which have the
  // `lost` mass. No value may be missing.
  virtual Matrix background(const MatrixView& x, const Vector& lost, const RowMass& mass,
                            const Vector& steps) const;

  // Safe to call from several threads at once, as are the next two.
  virtual void log_density(Index component, const MatrixView& x, Eigen::Ref<Vector> out) const = 0;

  virtual Moments moments(const MatrixView& centred, const VectorView& weights) const = 0;

  // After prepare(), replaces each NaN by its expectation given the rest of its row.
  // `weights` may be empty if `second` is not wanted.
  virtual Completion complete(Index component, Eigen::Ref<Matrix> rows,
                              const VectorView& weights) const = 0;

  // Whether a filled value adds nothing to the squared distance, which is then chi-square.
  virtual bool has_deviance() const { return true; }

  // Whether columns may be correlated, and whether each component has its own correlations.
  virtual bool is_dense() const { return false; }
  virtual bool is_full() const { return false; }

  // Whether a prior widens the components, so that their parameters do not show how tight they are.
  virtual bool is_shrunk() const { return false; }

  // Completes `parameters`, which already hold the new means. `moments` are about the old ones.
  virtual Status maximise(const std::vector<Moments>& moments, Labels labels,
                          Eigen::Ref<Matrix> parameters) const = 0;

  // Each component beside the others, which are pooled in the given proportions.
  virtual std::vector<Shape> shapes(const MatrixView& parameters,
                                    const Vector& /*proportions*/) const {
    return {static_cast<std::size_t>(parameters.cols()), Shape::kOrdinary};
  }

  // After prepare(); see covariance_charge.h. `sizes` are the components' numbers of rows.
  virtual CovarianceCosts covariance_costs(const MatrixView& /*parameters*/,
                                           const Vector& /*sizes*/) const {
    return {};
  }

  // About one row's standard deviation for each of a component's parameters.
  virtual Vector units(const VectorView& parameters) const = 0;
};

}  // namespace owl

#endif
