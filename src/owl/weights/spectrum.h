#ifndef OWL_WEIGHTS_SPECTRUM_H
#define OWL_WEIGHTS_SPECTRUM_H

#include "../numeric/parallel.h"
#include "../types.h"

namespace owl {

// x' v, shared among the threads when x is large.
Vector times_transposed(const Matrix& x, const Vector& v, const Context& context);

// The eigenpairs of a positive semi-definite matrix that are not negligible.
// Wide kernels have few, and are then far cheaper to factorise and to apply.
class Spectrum {
 public:
  Spectrum() = default;
  Spectrum(const Matrix& matrix, const Context& context);

  const Vector& values() const { return values_; }
  Vector coordinates(const Vector& v, const Context& context) const {
    return times_transposed(vectors_, v, context);
  }
  Vector combine(const Vector& coordinates, const Context& context) const {
    return times_transposed(transposed_, coordinates, context);
  }

 private:
  Vector values_;
  Matrix vectors_;
  Matrix transposed_;
};

}  // namespace owl

#endif
