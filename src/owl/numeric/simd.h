// Portable vector arithmetic through the GCC and Clang vector extension. On
// x86-64, vectorised() compiles its body twice and picks AVX2 at run time.
// Packs travel by reference only, which keeps both versions on one ABI.
#ifndef OWL_NUMERIC_SIMD_H
#define OWL_NUMERIC_SIMD_H

#include "../types.h"

// MinGW does not align the stack for 32-byte registers.
#if defined(__x86_64__) && !defined(_WIN32)
#define OWL_AVX2_DISPATCH
#endif

namespace owl::simd {

#ifdef OWL_AVX2_DISPATCH
constexpr Index kLanes = 4;

template <class Body>
__attribute__((target("avx2,fma"), flatten)) void with_avx2(const Body& body) {
  body();
}
#else
constexpr Index kLanes = 2;
#endif

using Pack = double __attribute__((vector_size(8 * kLanes)));
using Bits = std::uint64_t __attribute__((vector_size(8 * kLanes)));

// Compilers may assume that a Pack& is aligned to its size, and arrays of doubles
// are not. As a member of a packed struct, a Pack may lie at any address.
struct __attribute__((packed, may_alias)) Unaligned {
  Pack pack;
};

inline const Unaligned* at(const double* address) {
  return reinterpret_cast<const Unaligned*>(address);
}
inline Unaligned* at(double* address) { return reinterpret_cast<Unaligned*>(address); }

inline double total(const Pack& pack) {
  double sum = pack[0];
  for (Index lane = 1; lane < kLanes; ++lane) sum += pack[lane];
  return sum;
}

template <class Body>
void vectorised(const Body& body) {
#ifdef OWL_AVX2_DISPATCH
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    with_avx2(body);
    return;
  }
#endif
  body();
}

}  // namespace owl::simd

#endif
