#pragma once

#include <optional>

#include "base/run.hpp"
#include "bem/functions.hpp"
#include "bem/rules.hpp"

namespace sixlr::detail::bem {

struct Discretisation {
  Both<OperatorSide> sides;  ///< The test functions, and the trial ones.
  Both<RuleError> errors;
  Integrand integrand;
  bool is_mirrored;  ///< Each pair of faces is integrated once, for both of its blocks.
  double tol;
};

template <class T>
struct Correction {
  /// Nothing if two nodes lie so close that rounding would spoil the difference.
  std::optional<Sparse<T>> matrix;
  bool is_reused = false;
};

/// The mass matrix; and wherever the far field's rules are not accurate, the integrals less what
/// those rules give. If `swept` names the test functions, the work may serve other wavenumbers.
template <class T>
Correction<T> near_correction(const Discretisation& problem,
                              const std::shared_ptr<const Functions>& swept, Run& run);

}  // namespace sixlr::detail::bem
