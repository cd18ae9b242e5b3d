#pragma once

#include <optional>

#include "sixlr/config.hpp"
#include "sixlr/kernels.hpp"
#include "sixlr/operator.hpp"

namespace sixlr {

template <class T>
struct EvaluateOptions : RunOptions {
  /// Receives the derivatives in x, under a built-in or Radial kernel. In d dimensions, row i d + a
  /// is that of the result's row i along axis a.
  std::optional<MatrixView<typename Kernel<T>::Scalar>> gradient = std::nullopt;
};

/// out = K(x, y) v, for one or a few columns, by the quickest way to a single product: the direct
/// sum, or skeletons that store no entries. The result is checked on true rows. Its error is at
/// most `tol` times its norm; or where its terms cancel, times the norm that a random v of the same
/// size would give. The gradient meets the same bound on its own. Throws as `hierarchical` does.
template <class T>
Report evaluate(const Kernel<T>& kernel, const Side& x, const Side& y,
                MatrixView<const typename Kernel<T>::Scalar> v,
                MatrixView<typename Kernel<T>::Scalar> out, double tol = 1e-6,
                const EvaluateOptions<T>& options = {});

}  // namespace sixlr
