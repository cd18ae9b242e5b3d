#pragma once

#include "kernels/evaluator.hpp"

namespace sixlr::detail {

/// Evaluator::fill for a product of scalar kernels, where a or b has derivatives. Each factor is
/// evaluated with and without those of each side.
template <class T>
bool fill_by_product_rule(const std::vector<EvaluatorPtr<T>>& factors, QuadraturePoints a,
                          QuadraturePoints b, MatrixRef<T> out, bool transpose);

}  // namespace sixlr::detail
