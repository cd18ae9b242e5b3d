#include "gmres.hpp"

#include <cmath>
#include <cstddef>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace bem {
namespace {

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

void add_multiple(Vector& sum, double factor, const Vector& term) {
  for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += factor * term[i];
}

/// Appends the unit vector along the part of v that is orthogonal to the basis. Returns the
/// coordinates of v in the longer basis.
Vector extend(std::vector<Vector>& basis, Vector v) {
  Vector coordinates;
  for (const Vector& direction : basis) {
    coordinates.push_back(dot(direction, v));
    add_multiple(v, -coordinates.back(), direction);
  }
  coordinates.push_back(std::sqrt(dot(v, v)));
  for (double& value : v) value /= coordinates.back();
  basis.push_back(std::move(v));
  return coordinates;
}

struct Rotation {
  double cosine;
  double sine;

  void apply(double& a, double& b) const {
    const double first = cosine * a + sine * b;
    b = cosine * b - sine * a;
    a = first;
  }
};

}  // namespace

Solution gmres(const std::function<Vector(const Vector&)>& product, const Vector& b, double tol,
               int most_iterations) {
  std::vector<Vector> basis;
  std::vector<Vector> triangle;  // The Hessenberg matrix after the rotations, column by column.
  std::vector<Rotation> rotations;
  Vector rhs = extend(basis, b);  // Its last entry is the residual.
  const double goal = tol * rhs[0];

  int steps = 0;
  for (; !(std::abs(rhs.back()) <= goal); ++steps) {
    if (steps == most_iterations) throw std::runtime_error("GMRES did not converge");
    Vector column = extend(basis, product(basis.back()));
    for (int k = 0; k < steps; ++k) rotations[k].apply(column[k], column[k + 1]);
    const double length = std::hypot(column[steps], column[steps + 1]);
    rotations.push_back({column[steps] / length, column[steps + 1] / length});
    column[steps] = length;
    triangle.push_back(std::move(column));
    rhs.push_back(0);
    rotations.back().apply(rhs[steps], rhs[steps + 1]);
  }

  Vector x(b.size());
  for (int k = steps - 1; k >= 0; --k) {
    const double coefficient = rhs[k] / triangle[k][k];
    for (int i = 0; i < k; ++i) rhs[i] -= coefficient * triangle[k][i];
    add_multiple(x, coefficient, basis[k]);
  }
  return {std::move(x), steps};
}

}  // namespace bem
