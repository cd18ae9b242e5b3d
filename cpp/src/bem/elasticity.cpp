#include "bem/elasticity.hpp"

#include "bem/dual.hpp"
#include "bem/potentials.hpp"

namespace sixlr::detail::bem {
namespace {

template <class N>
using Tensor = std::array<std::array<N, 3>, 3>;

/// Kelvin's tensor, from 1 / r and the dyads.
template <class N, class Dyad>
Tensor<N> kelvin(double poisson, const N& inverse, Dyad dyad) {
  Tensor<N> result;
  for (std::size_t k = 0; k < kAxisPairs.size(); ++k) {
    const auto [p, q] = kAxisPairs[k];
    result[p][q] = result[q][p] =
        0.25 / (1 - poisson) * (p == q ? (3 - 4 * poisson) * inverse + dyad(k) : dyad(k));
  }
  return result;
}

/// Column j is the traction of column j of a displacement. Its `dilatation` is the divergence times
/// Lamé's constant, which stays finite in a fluid, where it is minus the pressure.
template <class N>
Tensor<N> traction(const Tensor<Dual<N>>& displacement, const std::array<N, 3>& dilatation,
                   Vector3 normal) {
  Tensor<N> result;
  for_each_entry(3, 3, [&](Index i, Index j) {
    result[i][j] = normal[i] * dilatation[j];
    for (int k = 0; k < 3; ++k) {
      result[i][j] =
          result[i][j] + normal[k] * (displacement[i][j].slope[k] + displacement[k][j].slope[i]);
    }
  });
  return result;
}

/// Of Kelvin's tensor, in the point at which the potentials are taken, for each hat function.
template <class N>
std::array<Tensor<N>, 3> tractions(double poisson, const Potentials<Dual<N>>& potentials,
                                   Vector3 normal) {
  const auto values = potentials.value(-1);
  const auto dyads = potentials.dyads();
  std::array<Tensor<N>, 3> result;
  for (int a = 0; a < 3; ++a) {
    result[a] = traction(kelvin(poisson, values[a], [&](std::size_t k) { return dyads[k][a]; }),
                         (poisson / (1 - poisson) * values[a]).slope, normal);
  }
  return result;
}

/// Günter's derivatives of a hat function.
Tensor<double> tangential_derivatives(const Triangle& face, int corner) {
  Tensor<double> result{};
  for_each_entry(3, 3, [&](Index p, Index q) {
    result[p][q] =
        face.normal[q] * face.slopes[corner][p] - face.normal[p] * face.slopes[corner][q];
  });
  return result;
}

}  // namespace

std::array<PerCorner, 9> traction_integrals(Term::Kind kind, double poisson,
                                            const Both<const Triangle*>& sides, int outer,
                                            Vector3 x) {
  const Triangle& inner = *sides[1 - outer];
  std::array<PerCorner, 9> result{};
  if (kind != Term::Kind::both_tractions) {
    const int side = kind == Term::Kind::test_traction ? 0 : 1;
    const auto found = tractions<double>(poisson, {inner, x, -1}, sides[side]->normal);
    for_each_entry(9, 3, [&](Index n, Index a) {
      result[n][a] =
          (side == outer ? 1 : -1) * (side == 0 ? found[a][n / 3][n % 3] : found[a][n % 3][n / 3]);
    });
    return result;
  }
  // Only a point takes this, so it is the outer side.
  const Potentials<Dual<Dual<double>>> potentials(inner, x, -1);
  const auto values = potentials.value(-1);
  const auto first = tractions(poisson, potentials, inner.normal);
  for (int a = 0; a < 3; ++a) {
    Tensor<Dual<double>> layer;
    PerCorner dilatation{};
    for_each_entry(3, 3, [&](Index i, Index j) {
      layer[i][j] = -1.0 * first[a][j][i];
      dilatation[j] -= 2 * poisson / (1 - poisson) * values[a].slope[i].slope[j] * inner.normal[i];
    });
    const Tensor<double> second = traction(layer, dilatation, sides[0]->normal);
    for (int n = 0; n < 9; ++n) result[n][a] = second[n / 3][n % 3];
  }
  return result;
}

void append_hans_form(double poisson, const Triangle& test, const Triangle& trial, Locals& locals) {
  const double inverse = sum_of(locals[0]);
  const Tensor<double> u =
      kelvin(poisson, inverse, [&](std::size_t k) { return sum_of(locals[1 + k]); });
  std::array<Local, 9> entries{};
  for_each_entry(3, 3, [&](Index i, Index a) {
    const Tensor<double> left = tangential_derivatives(test, static_cast<int>(i));
    const Tensor<double> right = tangential_derivatives(trial, static_cast<int>(a));
    const double curls =
        dot(cross(test.normal, test.slopes[i]), cross(trial.normal, trial.slopes[a]));
    for_each_entry(3, 3, [&](Index row, Index col) {
      double sum = row == col ? inverse * curls : 0;
      for (int p = 0; p < 3; ++p) {
        sum += inverse * (2 * left[p][row] * right[p][col] + left[p][col] * right[p][row]);
        for (int q = 0; q < 3; ++q) sum -= 4 * left[p][row] * u[p][q] * right[q][col];
      }
      entries[3 * row + col][i][a] = -sum;
    });
  });
  for (const Local& entry : entries) locals.push_back(entry);
}

}  // namespace sixlr::detail::bem
