// From a sixlr_matrix and the caller's arrays to the C++ interface's types.
#pragma once

#include <cstring>

#include "boundary.hpp"

namespace sixlr::c {

template <class Handle>
using ScalarOf = typename std::decay_t<Handle>::Scalar;

/// Null if it is of another kind.
template <class Kind>
const Kind* stored_as(const sixlr_matrix& matrix) {
  return std::get_if<Kind>(std::get_if<Stored>(&matrix.held));
}

/// Null if it is of the other scalar.
template <class T>
const Operator<T>* operator_of(const sixlr_matrix& matrix) {
  if (const auto* block = stored_as<LowRank<T>>(matrix)) return block;
  if (const auto* whole = stored_as<Hierarchical<T>>(matrix)) return whole;
  const auto* factors = stored_as<Factorization<T>>(matrix);
  return factors == nullptr ? std::get_if<Operator<T>>(&matrix.held) : &factors->inverse();
}

/// Returns visit(its operator).
template <class Visit>
auto with_operator(const sixlr_matrix* matrix, const Visit& visit) {
  const Operator<double>* real = operator_of<double>(present(matrix, "the matrix"));
  return real != nullptr ? visit(*real)
                         : visit(present(operator_of<Complex>(*matrix), "the matrix"));
}

/// Returns visit(it, as that kind), which only `maker` makes.
template <template <class> class Kind, class Visit>
auto with_kind(const sixlr_matrix* matrix, const char* maker, const Visit& visit) {
  return with_operator(matrix, [&](const auto& op) {
    const auto* found = stored_as<Kind<ScalarOf<decltype(op)>>>(*matrix);
    if (found == nullptr) reject("this call takes a result of ", maker);
    return visit(*found);
  });
}

/// A real matrix serves as a complex one too.
template <class T>
Operator<T> as_scalar(const sixlr_matrix& matrix, const char* name) {
  if (const Operator<T>* same = operator_of<T>(matrix)) return *same;
  if constexpr (detail::kIsComplex<T>)
    return as_complex(present(operator_of<double>(matrix), name));
  reject(name, " is complex, but the matrix is real");
}

template <class T>
void require_scalar(sixlr_scalar scalar) {
  require(is_complex(scalar) == detail::kIsComplex<T>, "the matrix is ",
          detail::kIsComplex<T> ? "complex, so scalar must be SIXLR_COMPLEX"
                                : "real, so scalar must be SIXLR_REAL");
}

template <class T>
MatrixView<T> columns(void* data, Index rows, Index count) {
  return column_major(static_cast<T*>(data), rows, count);
}

template <class T>
MatrixView<const T> columns(const void* data, Index rows, Index count) {
  return column_major(static_cast<const T*>(data), rows, count);
}

inline Op op_of(int op) {
  require(op >= SIXLR_PLAIN && op <= SIXLR_ADJOINT,
          "op must be SIXLR_PLAIN, SIXLR_TRANSPOSE or SIXLR_ADJOINT, not ", op);
  return static_cast<Op>(op);
}

/// The caller's struct may be an earlier release's, or a later one's, whose other members get 0.
/// So new members must start past the padding, which is copied too.
template <class Struct>
void write_sized(const Struct& values, Struct* out, std::size_t size) {
  std::memset(out, 0, size);
  std::memcpy(out, &values, std::min(size, sizeof values));
}

}  // namespace sixlr::c
