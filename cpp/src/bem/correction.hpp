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
  bool is_symmetric;
  double tol;
};

/// The mass matrix; and wherever the far field's rules are not accurate, the integrals less what
/// those rules give. Nothing if two nodes lie so close that rounding would spoil that difference.
/// If `swept` names the test functions, the work may be kept for other wavenumbers.
template <class T>
std::optional<Sparse<T>> near_correction(const Discretisation& problem,
                                         const std::shared_ptr<const Functions>& swept, Run& run);

}  // namespace sixlr::detail::bem
