#pragma once

#include "base/scalar.hpp"

namespace sixlr::detail {

/// The work that the choice of skeletons may take, in units of one kernel value. Work is counted
/// and not timed, so that results are repeatable.
struct WorkAccount {
  double steps_per_value = 1;  ///< The multiplications of a QR that take as long as one value.
  double allowed = kInfinity;
  double values = 0;         ///< What has been spent on the kernel.
  double algebra = 0;        ///< And on all else.
  bool has_refused = false;  ///< A request was more than it had.

  [[nodiscard]] double left() const { return allowed - values - algebra; }
  bool affords(double more_values, double steps) {
    const bool is_enough = more_values + steps / steps_per_value <= left();
    has_refused = has_refused || !is_enough;
    return is_enough;
  }
  void spend(double more_values, double steps) {
    values += more_values;
    algebra += steps / steps_per_value;
  }
  /// Takes on what a part has spent.
  void include(const WorkAccount& part) {
    values += part.values;
    algebra += part.algebra;
    has_refused = has_refused || part.has_refused;
  }
};

}  // namespace sixlr::detail
