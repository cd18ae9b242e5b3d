#pragma once

#include <functional>
#include <vector>

namespace bem {

using Vector = std::vector<double>;

struct Solution {
  Vector x;
  int iterations = 0;
};

/// Solves product(x) = b, for b other than 0, to the relative residual `tol`, without restarts.
/// Throws std::runtime_error if that takes more than `most_iterations`.
Solution gmres(const std::function<Vector(const Vector&)>& product, const Vector& b, double tol,
               int most_iterations);

}  // namespace bem
