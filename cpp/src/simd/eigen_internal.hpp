// The only user of Eigen's `internal` namespace, which may change with any release: its packet
// maths, as operations on one register, and its LU of a tall matrix.
#pragma once

#include <Eigen/Core>
#include <Eigen/LU>

#include "base/compiler.hpp"
#include "sixlr/views.hpp"

namespace sixlr::detail::SIXLR_ISA {

template <class Real>
using RegisterOf = typename Eigen::internal::packet_traits<Real>::type;
/// It is 1 where Eigen does not vectorise, as on RISC-V.
template <class Real>
inline constexpr Index kWidthOf = Eigen::internal::packet_traits<Real>::size;

using Register = RegisterOf<double>;
inline constexpr Index kWidth = kWidthOf<double>;

namespace reg {

namespace eigen = Eigen::internal;

template <class Real>
SIXLR_INLINE RegisterOf<Real> broadcast(Real value) {
  return eigen::pset1<RegisterOf<Real>>(value);
}
/// first, first + 1, ...
SIXLR_INLINE Register iota(double first) { return eigen::plset<Register>(first); }
template <class Real>
SIXLR_INLINE RegisterOf<Real> load(const Real* from) {
  return eigen::ploadu<RegisterOf<Real>>(from);
}
template <class Real>
SIXLR_INLINE void store(Real* to, RegisterOf<Real> a) {
  eigen::pstoreu(to, a);
}
SIXLR_INLINE void prefetch(const double* at) { eigen::prefetch(at); }

template <class Any>
SIXLR_INLINE Any add(Any a, Any b) {
  return eigen::padd(a, b);
}
SIXLR_INLINE Register sub(Register a, Register b) { return eigen::psub(a, b); }
template <class Any>
SIXLR_INLINE Any mul(Any a, Any b) {
  return eigen::pmul(a, b);
}
SIXLR_INLINE Register div(Register a, Register b) { return eigen::pdiv(a, b); }
template <class Any>
SIXLR_INLINE Any fma(Any a, Any b, Any c) {
  return eigen::pmadd(a, b, c);
}
template <class Any>
SIXLR_INLINE Any fnma(Any a, Any b, Any c) {
#if EIGEN_VERSION_AT_LEAST(3, 4, 90)
  return eigen::pnmadd(a, b, c);
#else
  return eigen::psub(c, eigen::pmul(a, b));
#endif
}
SIXLR_INLINE Register negate(Register a) { return eigen::pnegate(a); }
SIXLR_INLINE Register abs(Register a) { return eigen::pabs(a); }
SIXLR_INLINE Register min(Register a, Register b) { return eigen::pmin(a, b); }
template <class Any>
SIXLR_INLINE Any max(Any a, Any b) {
  return eigen::pmax(a, b);
}
SIXLR_INLINE Register rint(Register a) { return eigen::print(a); }
SIXLR_INLINE Register sqrt(Register a) { return eigen::psqrt(a); }
SIXLR_INLINE Register log(Register a) { return eigen::plog(a); }
SIXLR_INLINE Register exp(Register a) { return eigen::pexp(a); }
SIXLR_INLINE Register ldexp(Register a, Register twos) { return eigen::pldexp(a, twos); }
SIXLR_INLINE Register frexp(Register a, Register& twos) { return eigen::pfrexp(a, twos); }

// A mask is zero in the lanes where it is false. Where it is true, a vector has all bits set, but a
// lone double may be 1.0; so only select and keep may apply one.
SIXLR_INLINE Register less(Register a, Register b) { return eigen::pcmp_lt(a, b); }
SIXLR_INLINE Register either(Register a, Register b) { return eigen::por(a, b); }
SIXLR_INLINE Register select(Register mask, Register yes, Register no) {
  return eigen::pselect(mask, yes, no);
}
SIXLR_INLINE Register keep(Register mask, Register a) {
  return kWidth == 1 ? select(mask, a, broadcast(0.0)) : eigen::pand(mask, a);
}

template <class Any>
SIXLR_INLINE auto sum(Any a) {
  return eigen::predux(a);
}
SIXLR_INLINE double lowest(Register a) { return eigen::predux_min(a); }
template <class Any>
SIXLR_INLINE auto highest(Any a) {
  return eigen::predux_max(a);
}
SIXLR_INLINE Register reverse(Register a) { return eigen::preverse(a); }

#ifdef EIGEN_VECTORIZE_AVX2
SIXLR_INLINE float lowest(__m256 a) { return eigen::predux_min(a); }
#endif

/// kWidth registers, as the rows of a square matrix.
class Square {
 public:
  SIXLR_INLINE Register& operator[](Index k) { return rows_.packet[k]; }
  SIXLR_INLINE void transpose() { eigen::ptranspose(rows_); }

 private:
  eigen::PacketBlock<Register, kWidth> rows_;
};

}  // namespace reg

/// What PartialPivLU runs. The class itself takes only square matrices.
template <class Dense>
void partial_lu_in_place(Dense& matrix, Eigen::Transpositions<Eigen::Dynamic>& swaps) {
  int count = 0;
  Eigen::internal::partial_lu_inplace(matrix, swaps, count);
}

}  // namespace sixlr::detail::SIXLR_ISA
