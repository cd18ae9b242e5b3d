// Systems that are put together from operators, and from the caller's own matrices.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "sixlr/factorization.hpp"
#include "sixlr/operator.hpp"

namespace sixlr {

/// A copy of the caller's matrix.
template <class T>
Operator<T> sparse_operator(SparseView<T> matrix);
template <class T>
Operator<T> dense_operator(MatrixView<const T> matrix);

/// Writes op(A) in to `out`, which starts as zeros. `op` is never Op::adjoint.
template <class T>
using ProductFunction = std::function<void(MatrixView<const T> in, MatrixView<T> out, Op op)>;

/// The caller's own operator, as for a preconditioner. It runs on the calling thread.
template <class T>
Operator<T> function_operator(Index rows, Index cols, ProductFunction<T> multiply);

// These share their operand.

template <class T>
Operator<T> transpose(const Operator<T>& a);
template <class T>
Operator<T> adjoint(const Operator<T>& a);
Operator<Complex> as_complex(const Operator<double>& a);

/// Row by row. One that is left empty is zero.
template <class T>
using Blocks = std::vector<std::vector<std::optional<Operator<T>>>>;

/// The matrix of these blocks, which it shares: block<double>({{A, B}, {C, {}}}). Throws
/// std::invalid_argument if they do not fit together.
template <class T>
Operator<T> block(const Blocks<T>& blocks);

}  // namespace sixlr
