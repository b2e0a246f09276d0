#include "inner_loops.h"

#include <algorithm>
#include <array>

#include "simd.h"

namespace owl {
namespace {

using simd::at;
using simd::Bits;
using simd::kLanes;
using simd::Pack;

// exp(x) = 2^k exp(r) with |r| <= log(2) / 2, where a Taylor polynomial of
// degree 13 is exact to rounding.
inline void exp_pack(double* address) {
  constexpr double kLimit = 700;
  constexpr double kRounder = 0x1.8p52;  // adding it leaves k in the low bits
  const Pack zero{};
  const Pack input = at(address)->pack;
  Pack x = input < -kLimit ? zero - kLimit : input;
  x = x > kLimit ? zero + kLimit : x;
  const Pack rounded = x * 1.4426950408889634 + kRounder;
  const Pack k = rounded - kRounder;
  const Pack r = (x - k * 0x1.62e42fee00000p-1) - k * 0x1.a39ef35793c76p-33;
  const Pack r2 = r * r;
  const Pack r4 = r2 * r2;
  const Pack low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
  const Pack middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
  const Pack high =
      (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
  const Pack series = 1.0 + (r + r2 * (low + r4 * (middle + r4 * high)));
  const Bits power = (reinterpret_cast<Bits>(rounded) + 1023U) << 52U;
  at(address)->pack = input < -kLimit ? zero : series * reinterpret_cast<Pack>(power);
}

// With x = 2^k m and m within a factor sqrt(2) of 1, log m = 2 atanh(s) for s = (m - 1) / (m + 1).
inline void log_pack(double* address) {
  constexpr std::uint64_t kRootHalf = 0x3fe6a09e667f3bcdU;
  constexpr std::uint64_t kOne = 0x3ff0000000000000U;
  constexpr std::uint64_t kTwoTo52 = 0x4330000000000000U;
  const Pack input = at(address)->pack;
  const Bits exponent = (reinterpret_cast<Bits>(input) + (kOne - kRootHalf)) >> 52U;
  const auto m = reinterpret_cast<Pack>(reinterpret_cast<Bits>(input) + kOne - (exponent << 52U));
  const Pack k = reinterpret_cast<Pack>(exponent | kTwoTo52) - (0x1p52 + 1023);
  const Pack s = (m - 1.0) / (m + 1.0);
  const Pack s2 = s * s;
  const Pack s4 = s2 * s2;
  const Pack s8 = s4 * s4;
  const Pack low = (1.0 / 3 + s2 * (1.0 / 5)) + s4 * (1.0 / 7 + s2 * (1.0 / 9));
  const Pack high = (1.0 / 11 + s2 * (1.0 / 13)) + s4 * (1.0 / 15 + s2 * (1.0 / 17));
  at(address)->pack =
      k * 0x1.62e42fefa39efp-1 + 2.0 * (s + s * s2 * (low + s8 * (high + s8 / 19.0)));
}

// The last pack is filled up with ones.
template <void (*kTransform)(double*)>
void transform_packs(double* data, Index n) {
  simd::vectorised([=] {
    Index i = 0;
    for (; i + kLanes <= n; i += kLanes) kTransform(data + i);
    std::array<double, kLanes> rest{};
    rest.fill(1);
    std::copy(data + i, data + n, rest.begin());
    kTransform(rest.data());
    std::copy_n(rest.begin(), n - i, data + i);
  });
}

constexpr Index kStrip = 256;  // rows whose columns stay in the first cache
constexpr Index kTileRows = 3;
constexpr Index kTileColumns = 4;

// Adds the dot products of three strips with four columns to a tile of `out`.
inline void add_tile(const double* strips, const double* const* columns, Index count, double* out,
                     Index stride) {
  Pack sums[kTileRows * kTileColumns] = {};
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const Pack first = at(strips + i)->pack;
    const Pack second = at(strips + kStrip + i)->pack;
    const Pack third = at(strips + 2 * kStrip + i)->pack;
#pragma GCC unroll 4
    for (Index j = 0; j < kTileColumns; ++j) {
      const Pack column = at(columns[j] + i)->pack;
      sums[kTileRows * j] += first * column;
      sums[kTileRows * j + 1] += second * column;
      sums[kTileRows * j + 2] += third * column;
    }
  }
#pragma GCC unroll 12
  for (Index cell = 0; cell < kTileRows * kTileColumns; ++cell) {
    const Index row = cell % kTileRows;
    const Index j = cell / kTileRows;
    double sum = simd::total(sums[cell]);
    for (Index rest = i; rest < count; ++rest) {
      sum += strips[row * kStrip + rest] * columns[j][rest];
    }
    out[row + j * stride] += sum;
  }
}

inline void multiply(const double* left, const double* right, Index count, double* out) {
  Index i = 0;
  for (; i + kLanes <= count; i += kLanes)
    at(out + i)->pack = at(left + i)->pack * at(right + i)->pack;
  for (; i < count; ++i) out[i] = left[i] * right[i];
}

}  // namespace

void exp_in_place(Eigen::Ref<Vector> values) {
  transform_packs<exp_pack>(values.data(), values.size());
}

void log_in_place(Eigen::Ref<Vector> values) {
  transform_packs<log_pack>(values.data(), values.size());
}

Tally tally_between(const VectorView& values, double from, double to) {
  const double* const data = values.data();
  const Index n = values.size();
  Tally tally;
  simd::vectorised([=, &tally] {
    const Pack zero{};
    Pack sums[2] = {};
    Pack counts[2] = {};
    Index i = 0;
    for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
#pragma GCC unroll 2
      for (Index half = 0; half < 2; ++half) {
        const Pack value = at(data + i + half * kLanes)->pack;
        const auto inside = reinterpret_cast<Bits>((value >= from) & (value < to));
        sums[half] += reinterpret_cast<Pack>(inside & reinterpret_cast<Bits>(value));
        counts[half] += reinterpret_cast<Pack>(inside & reinterpret_cast<Bits>(zero + 1.0));
      }
    }
    tally = {simd::total(sums[0] + sums[1]), simd::total(counts[0] + counts[1])};
    for (; i < n; ++i) {
      if (data[i] >= from && data[i] < to) tally += {data[i], 1};
    }
  });
  return tally;
}

void add_product(const MatrixView& x, const VectorView& coefficients, Eigen::Ref<Vector> out) {
  const double* const data = x.data();
  const double* const factors = coefficients.data();
  double* const result = out.data();
  const Index n = x.rows();
  const Index p = x.cols();
  const Index stride = x.outerStride();
  simd::vectorised([=] {
    Index i = 0;
    for (; i + 2 * kLanes <= n; i += 2 * kLanes) {
      Pack first = at(result + i)->pack;
      Pack second = at(result + i + kLanes)->pack;
      for (Index j = 0; j < p; ++j) {
        first += at(data + j * stride + i)->pack * factors[j];
        second += at(data + j * stride + i + kLanes)->pack * factors[j];
      }
      at(result + i)->pack = first;
      at(result + i + kLanes)->pack = second;
    }
    for (; i < n; ++i) {
      for (Index j = 0; j < p; ++j) result[i] += data[j * stride + i] * factors[j];
    }
  });
}

void transposed_product(const MatrixView& x, const VectorView& v, Eigen::Ref<Vector> out) {
  constexpr Index kColumns = 8;
  const double* const factors = v.data();
  const Index n = x.rows();
  simd::vectorised([&, factors, n] {
    for (Index first = 0; first < x.cols(); first += kColumns) {
      const double* columns[kColumns];
      Pack sums[kColumns] = {};
      for (Index k = 0; k < kColumns; ++k) {
        columns[k] = x.data() + std::min(first + k, x.cols() - 1) * x.outerStride();
      }
      Index i = 0;
      for (; i + kLanes <= n; i += kLanes) {
#pragma GCC unroll 8
        for (Index k = 0; k < kColumns; ++k)
          sums[k] += at(columns[k] + i)->pack * at(factors + i)->pack;
      }
#pragma GCC unroll 8
      for (Index k = 0; k < kColumns; ++k) {
        double sum = simd::total(sums[k]);
        for (Index rest = i; rest < n; ++rest) sum += columns[k][rest] * factors[rest];
        if (first + k < x.cols()) out[first + k] = sum;
      }
    }
  });
}

void squared_distances(const MatrixView& x, const VectorView& centre, const Matrix& whitener,
                       Eigen::Ref<Vector> out) {
  constexpr Index kPacks = 4;
  constexpr Index kRows = kPacks * kLanes;
  const Index d = x.cols();
  Matrix centred = Matrix::Zero(kRows, d);
  double* const tile = centred.data();
  const double* const factors = whitener.data();
  simd::vectorised([&, tile, factors, d] {
    for (Index first = 0; first < x.rows(); first += kRows) {
      const Index count = std::min(kRows, x.rows() - first);
      for (Index j = 0; j < d; ++j) {
        const double* const column = x.data() + j * x.outerStride() + first;
        const double shift = centre[j];
        Index i = 0;
        for (; i + kLanes <= count; i += kLanes)
          at(tile + j * kRows + i)->pack = at(column + i)->pack - shift;
        for (; i < count; ++i) tile[j * kRows + i] = column[i] - shift;
      }
      Pack squares[kPacks] = {};
      for (Index row = 0; row < d; ++row) {
        Pack whitened[kPacks] = {};
        for (Index j = 0; j <= row; ++j) {
          const double factor = factors[row + j * d];
#pragma GCC unroll 4
          for (Index k = 0; k < kPacks; ++k) {
            whitened[k] += at(tile + j * kRows + k * kLanes)->pack * factor;
          }
        }
#pragma GCC unroll 4
        for (Index k = 0; k < kPacks; ++k) squares[k] += whitened[k] * whitened[k];
      }
#pragma GCC unroll 4
      for (Index k = 0; k < kPacks; ++k) at(tile + k * kLanes)->pack = squares[k];
      std::copy_n(tile, count, out.data() + first);
    }
  });
}

void squared_axis_distances(const MatrixView& x, const VectorView& centre,
                            const VectorView& factors, Eigen::Ref<Vector> out) {
  out.setZero();
  double* const result = out.data();
  const Index n = x.rows();
  for (Index j = 0; j < x.cols(); ++j) {
    const double* const column = x.data() + j * x.outerStride();
    const double shift = centre[j];
    const double factor = factors[j];
    simd::vectorised([=] {
      Index i = 0;
      for (; i + kLanes <= n; i += kLanes) {
        const Pack scaled = (at(column + i)->pack - shift) * factor;
        at(result + i)->pack += scaled * scaled;
      }
      for (; i < n; ++i) result[i] += (column[i] - shift) * factor * ((column[i] - shift) * factor);
    });
  }
}

void row_maxima(const MatrixView& x, Eigen::Ref<Vector> maxima,
                Eigen::Ref<Eigen::VectorXi> columns) {
  simd::vectorised([&] {
    const Pack zero{};
    Index i = 0;
    for (; i + kLanes <= x.rows(); i += kLanes) {
      Pack highest = zero - kInfinity;
      Pack column = zero;
      for (Index j = 0; j < x.cols(); ++j) {
        const Pack value = at(x.data() + j * x.outerStride() + i)->pack;
        column = value > highest ? zero + static_cast<double>(j) : column;
        highest = value > highest ? value : highest;
      }
      at(maxima.data() + i)->pack = highest;
      for (Index lane = 0; lane < kLanes; ++lane)
        columns[i + lane] = static_cast<int>(column[lane]);
    }
    for (; i < x.rows(); ++i) {
      maxima[i] = -kInfinity;
      columns[i] = 0;
      for (int j = 0; j < x.cols(); ++j) {
        if (x(i, j) > maxima[i]) columns[i] = j;
        maxima[i] = std::max(maxima[i], x(i, j));
      }
    }
  });
}

Matrix weighted_crossproduct(const MatrixView& x, const VectorView& r, const VectorView& weights) {
  const Index size = x.cols() + 1;
  // Tiles that overhang the matrix read `r` again and write to the padding.
  const Index padded = size + kTileRows + kTileColumns;
  Matrix sums = Matrix::Zero(padded, padded);
  std::vector<const double*> columns(padded);
  for (Index first = 0; first < x.rows(); first += kStrip) {
    const Index count = std::min(kStrip, x.rows() - first);
    for (Index j = 0; j < padded; ++j) {
      columns[j] = first + (j < x.cols() ? x.data() + j * x.outerStride() : r.data());
    }
    simd::vectorised([&] {
      std::array<double, kTileRows * kStrip> strips;
      for (Index row = 0; row < size; row += kTileRows) {
        for (Index k = 0; k < kTileRows; ++k) {
          multiply(columns[row + k], weights.data() + first, count, strips.data() + k * kStrip);
        }
        for (Index j = 0; j < std::min(size, row + kTileRows); j += kTileColumns) {
          add_tile(strips.data(), &columns[j], count, sums.data() + row + j * padded, padded);
        }
      }
    });
  }
  return sums.topLeftCorner(size, size).selfadjointView<Eigen::Lower>();
}

}  // namespace owl
