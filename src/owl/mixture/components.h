#ifndef OWL_MIXTURE_COMPONENTS_H
#define OWL_MIXTURE_COMPONENTS_H

#include <memory>

#include "../rule/misfit_judge.h"

namespace owl {

// Weighted sums over one component's rows, taken about a centre.
struct Moments {
  double weight = 0;
  double rows = 0;  // the rows that belong to it, whatever their weights
  Vector first;
  Matrix second;  // in whatever shape the family needs

  Moments& operator+=(const Moments& other) {
    weight += other.weight;
    rows += other.rows;
    first += other.first;
    second += other.second;
    return *this;
  }
};

enum class Shape : std::uint8_t {
  kOrdinary,
  kClump,  // far tighter than the others, as a clump of outliers is
  kSliver  // tighter, and next to another: re-weighting can carve this out of a cluster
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

  // After prepare(), the most that each component's density could give a row. Twice the
  // shortfall is the row's misfit. The most may have a part for each row too.
  virtual double peak(Index component) const = 0;
  virtual Vector row_peaks(const MatrixView& /*x*/) const { return {}; }

  // The law of that misfit in a component fitted to `size` of all `total` rows.
  virtual MisfitLaw law(const VectorView& parameters, double size, double total) const = 0;

  // Widens a component just enough that a value next to those fitted is no surprise.
  // `steps` are the intervals to which the columns are rounded.
  virtual void loosen(Eigen::Ref<Vector> parameters, double size, const Vector& steps) const = 0;

  // One column's log-density under a broad background that suits the `lost` mass.
  virtual Vector background(const VectorView& column, const Vector& lost, const RowMass& mass,
                            double step) const;

  // Safe to call from several threads at once, as is moments().
  virtual void log_density(Index component, const MatrixView& x, Eigen::Ref<Vector> out) const = 0;

  virtual Moments moments(const MatrixView& centred, const VectorView& weights) const = 0;

  // Completes `parameters`, which already hold the new means. `moments` are
  // about the old ones. Seeding passes `pooled`, for one shape shared by all.
  virtual Status maximise(const std::vector<Moments>& moments, bool pooled,
                          Eigen::Ref<Matrix> parameters) = 0;

  // How the last maximise() left this component.
  virtual Shape shape(Index /*component*/) const { return Shape::kOrdinary; }

  // Whether it held some variance at its lower bound, as it does for a component on ties.
  virtual bool bounded() const { return false; }

  // About one row's standard deviation for each of a component's parameters.
  virtual Vector units(const VectorView& parameters) const = 0;
};

}  // namespace owl

#endif
