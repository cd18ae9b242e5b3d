#pragma once

#include <vector>

#include "base/scalar.hpp"

namespace sixlr::detail {

/// Reductions over the processes that share a matrix. As it stands, it is one machine on its own.
class Collective {
 public:
  Collective() = default;
  Collective(const Collective&) = default;
  Collective& operator=(const Collective&) = default;
  virtual ~Collective() = default;

  [[nodiscard]] virtual int rank() const { return 0; }
  [[nodiscard]] virtual std::vector<double> sums(std::vector<double> values) const {
    return values;
  }
  [[nodiscard]] virtual std::vector<double> maxima(std::vector<double> values) const {
    return values;
  }

  /// The same bits on every rank, so that all can decide by it.
  [[nodiscard]] std::vector<double> same_sums(std::vector<double> values) const {
    return maxima(sums(std::move(values)));
  }
  [[nodiscard]] double sum(double value) const { return same_sums({value})[0]; }
  [[nodiscard]] double maximum(double value) const { return maxima({value})[0]; }
  [[nodiscard]] bool any(bool holds) const { return maximum(holds ? 1 : 0) > 0; }
  /// The 2-norm of the processes' values, which may be of any size.
  [[nodiscard]] double norm(double value) const {
    const double top = maximum(value);
    return top > 0 && std::isfinite(top) ? top * std::sqrt(sum(abs2(value / top))) : top;
  }
};

}  // namespace sixlr::detail
