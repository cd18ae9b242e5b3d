#include "assembly/component_cache.hpp"

namespace sixlr::detail {

template <class T>
Dofs ComponentCache<T>::ByIndex::unknowns(int side) const {
  const int components = this->traits().components[side];
  std::vector<Index> places = sequence(numbers[side].size() * components);
  for (Index& place : places) place /= components;
  Dofs result(numbers[side].points().select(places));
  result.ids = sequence(size_of(places));
  return result;
}

template <class T>
std::vector<Index> ComponentCache<T>::ByIndex::indices_of(PointRange points, int side) const {
  const int components = this->traits().components[side];
  const std::vector<Index> places = numbers[side].of(points);
  std::vector<Index> indices;
  for (int k = 0; k < components; ++k) {
    for (const Index place : places) indices.push_back(place * components + k);
  }
  return indices;
}

// The cache lists the components of a point together.
template <class T>
bool ComponentCache<T>::ByIndex::fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                                      bool transpose) const {
  Both<PointSet> asked;
  Both<std::vector<Index>> lines;  // Of the host's block, for those of `out`.
  Both<Index> shape{};
  for (const int which : {0, 1}) {
    const QuadraturePoints& given = which == 0 ? a : b;
    const int side = transpose ? 1 - which : which;
    const int components = this->traits().components[side];
    std::vector<Index> places;
    for (Index k = 0; k < given.points.size; ++k) {
      const Index place = given.ids[k] / components;
      if (places.empty() || places.back() != place) places.push_back(place);
      lines[which].push_back(size_of(places) - 1);
    }
    for (Index k = 0; k < given.points.size; ++k)
      lines[which][k] += given.ids[k] % components * size_of(places);
    asked[which] = numbers[side].points().select(places);
    shape[which] = size_of(places) * components;
  }
  evaluations += asked[0].size() * asked[1].size();
  Matrix<T> values(shape[0], shape[1]);
  const bool is_finite = host.fill({asked[0].range()}, {asked[1].range()}, values, transpose);
  copy(take(values, lines[0], lines[1]), out);
  return is_finite;
}

template <class T>
ComponentCache<T>::ComponentCache(const Evaluator<T>& host, const Both<Dofs>& dofs)
    : HostCache<T>(host.traits()),
      by_index_(host, dofs),
      entries_(by_index_, {by_index_.unknowns(0), by_index_.unknowns(1)}) {}

template <class T>
bool ComponentCache<T>::fill(QuadraturePoints a, QuadraturePoints b, MatrixRef<T> out,
                             bool transpose) const {
  const std::vector<Index> rows = by_index_.indices_of(a.points, transpose ? 1 : 0);
  const std::vector<Index> cols = by_index_.indices_of(b.points, transpose ? 0 : 1);
  if (rows.empty() || cols.empty()) {
    by_index_.evaluations += a.points.size * b.points.size;
    return by_index_.host.fill(a, b, out, transpose);
  }
  return entries_.fill({{nullptr, nullptr, out.rows}, rows.data()},
                       {{nullptr, nullptr, out.cols}, cols.data()}, out, transpose);
}

template class ComponentCache<double>;
template class ComponentCache<Complex>;

}  // namespace sixlr::detail
