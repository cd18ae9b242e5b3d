// The records that several kinds of object share. Each reader checks what later code relies on.
#pragma once

#include "dense/lu.hpp"
#include "dense/stored_matrix.hpp"
#include "dofs/dofs_record.hpp"
#include "io/archive.hpp"
#include "kernels/evaluator.hpp"
#include "sixlr/operator.hpp"

namespace sixlr::detail {

/// They suit that side of a kernel with these traits, in this dimension.
Dofs read_dofs(Reader& in, const KernelTraits& traits, int side, int dim);

void write_report(Writer& out, const Report& report);
Report read_report(Reader& in);

/// Indices below `bound`.
std::vector<Index> read_indices(Reader& in, Index bound);
std::vector<Index> read_permutation(Reader& in);
std::vector<double> read_scales(Reader& in);

/// No matrix has this many rows.
inline constexpr Index kSingleMark = Reader::kLongest + 1;

template <class T>
void write_stored(Writer& out, const StoredMatrix<T>& values) {
  if (!values.in_float32()) {
    out.matrix(values.doubles());
    return;
  }
  out.integer(kSingleMark);
  out.real(values.unit());
  out.matrix(values.singles());
}

template <class T>
StoredMatrix<T> read_stored(Reader& in) {
  const Index rows = in.integer(in.version() > 1 ? kSingleMark : Reader::kLongest);
  if (rows != kSingleMark) return in.columns<T>(rows);
  const double unit = in.real();
  Matrix<float> singles = in.matrix<float>();
  require(singles.rows > 0 && singles.rows % kParts<T> == 0, "a matrix has the wrong shape");
  return {std::move(singles), unit};
}

template <class T>
void write_lu(Writer& out, const Lu<T>& lu) {
  out.real(lu.scale);
  out.matrix(lu.lower_t);
  out.matrix(lu.upper);
}

template <class T>
Lu<T> read_lu(Reader& in, Index size) {
  Lu<T> lu;
  lu.scale = in.real();
  lu.lower_t = in.matrix<T>(size, size);
  lu.upper = in.matrix<T>(size, size);
  return lu;
}

}  // namespace sixlr::detail
