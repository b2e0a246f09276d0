#ifndef OWL_TYPES_H
#define OWL_TYPES_H

#include <algorithm>
#include <cstdint>
#include <limits>
#include <vector>

#include "eigen.h"

namespace owl {

using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Array = Eigen::ArrayXd;
using Matrix = Eigen::MatrixXd;
using VectorView = Eigen::Ref<const Vector>;
using MatrixView = Eigen::Ref<const Matrix>;
using Rows = std::vector<Index>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kPi = 3.14159265358979323846;
constexpr double kLogRootTwoPi = 0.91893853320467274178;
constexpr double kNormalQuartile = 0.6744897501960817;

inline Vector concatenate(const VectorView& first, const VectorView& second) {
  Vector both(first.size() + second.size());
  std::copy_n(second.data(), second.size(), std::copy_n(first.data(), first.size(), both.data()));
  return both;
}

// The position of an entry in a matrix.
struct Entry {
  int row;
  int column;
};

// How a weighted fit, or a whole run of the loop, ended.
enum class Status : std::uint8_t {
  kOk,
  kNotConverged,  // out of iterations
  kCollapsed,     // the kept rows fit exactly: a final answer with no scale
  kSeparated,     // the estimate runs off to infinity: a final answer too
  kFailed         // no usable estimate: the start is dropped
};

}  // namespace owl

#endif
