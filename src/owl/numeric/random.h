#ifndef OWL_NUMERIC_RANDOM_H
#define OWL_NUMERIC_RANDOM_H

#include <random>

#include "../types.h"

namespace owl {

// One task's random stream. The standard distributions differ between
// platforms, so draws are made from the engine's bits.
class Random {
 public:
  // Starts take the tasks from 0 up, and these are for other draws.
  static constexpr std::uint64_t kSearchSample = 0xffffffffU;
  static constexpr std::uint64_t kRuleSample = 0xfffffffeU;
  static constexpr std::uint64_t kModelsOwn = 0xfffffffdU;
  static constexpr std::uint64_t kFirstResample = 0x80000000U;

  Random(std::uint64_t seed, std::uint64_t task) : engine_((seed << 32U) ^ task) {}

  // Uniform on 0, ..., bound - 1.
  Index below(Index bound) {
    return static_cast<Index>(engine_() % static_cast<std::uint64_t>(bound));
  }

  // Uniform on the open interval (0, 1).
  double uniform() { return (static_cast<double>(engine_() >> 12U) + 0.5) * 0x1p-52; }

  // `size` of `n` rows in order, one from each of `size` equal stretches.
  Rows stratified_sample(Index n, Index size) {
    Rows rows(size);
    for (Index i = 0; i < size; ++i) {
      const Index first = i * n / size;
      rows[i] = first + below((i + 1) * n / size - first);
    }
    return rows;
  }

 private:
  std::mt19937_64 engine_;
};

}  // namespace owl

#endif
