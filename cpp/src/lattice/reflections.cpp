#include "lattice/reflections.hpp"

#include <bitset>

namespace sixlr::detail {

Reflections::Reflections(const KernelTraits& traits, const RootCell& root) {
  // Nothing tells how a host's components turn.
  if (traits.has_components() && !traits.is_analytic) return;
  for (int k = 0; k < root.dim; ++k) {
    if (root.extents[k] > 0) generators_.push_back(Index{1} << k);
  }
  if (traits.isotropic || traits.is_analytic) return;
  // A symmetric function of x - y is even.
  const Index all = std::accumulate(generators_.begin(), generators_.end(), Index{0});
  generators_.assign(traits.symmetric && all > 0 ? 1 : 0, all);
}

bool Reflections::halves(int axis) const {
  return std::any_of(generators_.begin(), generators_.end(),
                     [&](Index axes) { return (axes & -axes) == Index{1} << axis; });
}

double Reflections::character(int parity, int element) {
  return std::bitset<kMostLatticeAxes>(parity & element).count() % 2 == 0 ? 1 : -1;
}

int Reflections::reduce(Offset& offset) const {
  int element = 0;
  for (std::size_t g = 0; g < generators_.size(); ++g) {
    int sign = 0;  // Of the first of its coordinates that is not zero.
    for (int k = 0; k < kMostLatticeAxes; ++k) {
      if ((generators_[g] >> k & 1) == 0) continue;
      if (sign == 0) sign = offset[k];
      if (sign < 0) offset[k] = -offset[k];
    }
    if (sign < 0) element |= 1 << g;
  }
  return element;
}

Dofs Reflections::images(const Dofs& dofs) const {
  std::vector<Index> repeated = sequence(dofs.size() * size());
  for (Index& dof : repeated) dof %= dofs.size();
  Dofs result = dofs.select(repeated);
  for (Index i = 0; i < result.size(); ++i) {
    Index axes = 0;
    for (std::size_t g = 0; g < generators_.size(); ++g)
      axes |= (i / dofs.size() >> g & 1) * generators_[g];
    for (int k = 0; k < dofs.dim(); ++k) {
      if ((axes >> k & 1) == 0) continue;
      result.points(i, k) = -result.points(i, k);
      // A derivative of a component changes sign with either of its two axes.
      const int each =
          result.components() > 1 ? result.axes() / result.components() : result.axes();
      for (int a = 0; a < result.directions.dim(); ++a) {
        if ((result.components() > 1 && a / each == k) != (each > 1 && a % each == k) ||
            result.axes() == 1)
          result.directions(i, a) = -result.directions(i, a);
      }
    }
  }
  return result;
}

void Reflections::butterflies(double* values, Index run) const {
  const Index count = run * size();
  for (Index span = run; span < count; span *= 2) {
    for (Index first = 0; first < count; first += 2 * span) {
      double* const low = values + first;
      double* const high = low + span;
#pragma omp simd
      for (Index i = 0; i < span; ++i) {
        const double difference = low[i] - high[i];
        low[i] += high[i];
        high[i] = difference;
      }
    }
  }
}

}  // namespace sixlr::detail
