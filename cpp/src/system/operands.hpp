#pragma once

#include "h2/entries.hpp"

namespace sixlr::detail {

/// A hierarchical or a low-rank matrix, without its diagonal and its correction. Rows and columns
/// are counted by position.
template <class T>
struct Operand {
  std::function<Matrix<T>(const Positions&)> read;
  MapPtr<T> map;              ///< In the caller's order.
  Both<ClusteredDofs> sides;  ///< Null for a low-rank one.
  Positions positions;        ///< Of each of the caller's numbers; empty for a low-rank one.
  std::vector<ClusterPair> irregular;  ///< Near blocks that the kernel elsewhere does not predict.
  /// As estimate_kernel_residual, in the caller's order. Null for a low-rank one.
  std::function<double(bool, ConstMatrixRef<T>, const std::vector<double>&, Run&)> kernel_residual;
  KernelTraits traits;
  double tol = 0;
  double product_entries = 0;
  bool is_concurrent = true;
  bool is_symmetric = false;
  bool is_local = false;
  bool has_cones = false;
  bool prefers_near = false;
};

/// Whether the near field's inverse is likelier to help than the sparse inverse factor. That rests
/// on an inverse that is local at every scale, which a wave has only as a single layer.
template <class T>
bool prefers_near_field(const H2Matrix<T>& matrix) {
  const KernelTraits& traits = matrix.kernel->traits();
  return traits.wavenumber > 0 &&
         (!traits.is_analytic || traits.has_components() ||
          matrix.side(0).dofs->has_derivatives() || matrix.side(1).dofs->has_derivatives());
}

/// Null for any other kind of map. It must outlive the result. U is T, or else real.
template <class T, class U>
std::shared_ptr<const Operand<T>> operand_of(const LinearMap<U>& map, Source source, Run& run);

}  // namespace sixlr::detail
