#pragma once

#include "system/system.hpp"

namespace sixlr::detail {

/// As in SolveOptions.
const char* name_of(Method method);
/// Nothing for "auto". Throws std::invalid_argument.
std::optional<Method> method_named(const std::string& name);

/// For a system with entries. `tol` is for factors. Throws SingularError, or std::bad_alloc.
template <class T>
Preconditioner<T> make_preconditioner(Method method, double tol, const System<T>& system, Run& run);

/// What a preconditioner is estimated to take, from the geometry alone. Times are in the entries
/// that a product would go through meanwhile.
struct Price {
  double setup = 0;
  double apply = 0;
  double bytes = 0;  ///< At the peak.
};

template <class T>
Price price_of(Method method, double tol, const System<T>& system);

}  // namespace sixlr::detail
