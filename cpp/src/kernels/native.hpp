// Kernels that run in the vector loops, and need no code of the host's.
#pragma once

#include "kernels/evaluator.hpp"
#include "kernels/radial/radial_table.hpp"

namespace sixlr::detail {

/// One formula, or one table, with the stretch that its traits give. A table's own numbers follow
/// the formula's parameters.
template <class T>
EvaluatorPtr<T> native_kernel(Formula formula, KernelTraits traits,
                              std::optional<RadialTable> table = std::nullopt);

/// The traits of a smooth function of distance, with these factors on the axes, or none.
KernelTraits radial_traits(std::vector<double> stretch);
/// The formula, within one of Formula::kStretched if there is a stretch.
Formula with_stretch(Formula formula, const std::vector<double>& stretch);

/// From a formula of Formula::kRealTable or kComplexTable.
template <class T>
EvaluatorPtr<T> tabulated_kernel(const Formula& formula, std::vector<double> stretch);
/// From one of Formula::kAnyMatern. It has yet to be fitted.
EvaluatorPtr<double> any_matern_kernel(const Formula& formula, std::vector<double> stretch);
/// From one of Formula::kLayers.
template <class T>
EvaluatorPtr<T> layered_kernel(const Formula& formula);
/// From one of Formula::kSum or kProduct.
template <class T>
EvaluatorPtr<T> combined_kernel(const Formula& formula);

}  // namespace sixlr::detail
