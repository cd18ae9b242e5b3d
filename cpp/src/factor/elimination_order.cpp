#include "factor/elimination_order.hpp"

#include <map>
#include <set>

#include "factor/tuning.hpp"

namespace sixlr::detail {

template <class T>
EliminationOrder<T>::EliminationOrder(const System<T>& system)
    : system_(system), tree_(system.tree()), geometry_(system.sides[0]) {
  if (system.sides[1].dofs != system.sides[0].dofs)
    geometry_.include(ClusterGeometry(system.sides[1]));
  for (const NearBlock<T>& block : system.near_blocks()) {
    if (!block.is_rough) continue;
    rough_.resize(tree_.size());
    rough_[block.leaves[0]].push_back(block.leaves[1]);
    rough_[block.leaves[1]].push_back(block.leaves[0]);
  }
}

template <class T>
std::vector<std::vector<Index>> EliminationOrder<T>::rounds() const {
  constexpr Index kPointLike = -1'000'000;
  // A level of diameters, and a place among the ancestors that are in the same level.
  std::vector<Both<Index>> keys(tree_.size(), {kPointLike, 0});
  std::map<Both<Index>, std::vector<Index>> by_level;
  for (Index c = tree_.size() - 1; c >= 0; --c) {
    const Tree::Cluster& cluster = tree_[c];
    auto& [level, place] = keys[c];
    if (const double diameter = geometry_.diameters[c]; diameter > 0) {
      level = static_cast<Index>(
          std::floor(std::log(diameter / geometry_.diameters[0]) / std::log(tuning::kLevelGrowth)));
    } else if (!cluster.is_leaf()) {
      level = 1 + std::max(keys[cluster.child][0], keys[cluster.child + 1][0]);
    }
    if (cluster.is_leaf()) continue;
    for (const Index child : {cluster.child + 1, cluster.child}) {
      // A child that is most of its parent waits for that.
      const bool is_apart = scaled(tree_[child].size, tuning::kGrowth) <= cluster.size;
      if (keys[child][0] < level || is_apart) by_level[keys[child]].push_back(child);
      if (keys[child][0] == level) place = std::max(place, keys[child][1] + (is_apart ? 1 : 0));
    }
  }
  by_level[keys[0]].push_back(0);
  for (auto& entry : by_level) std::sort(entry.second.begin(), entry.second.end());
  std::vector<std::vector<Index>> result;
  result.reserve(by_level.size());
  for (auto& entry : by_level) result.push_back(std::move(entry.second));
  return result;
}

template <class T>
bool EliminationOrder<T>::is_near(Index cluster, Index other) const {
  const double gap = geometry_.bounds[cluster].gap(geometry_.bounds[other]);
  // Repeats of one point have the same entries, unless those go by index.
  if (gap == 0)
    return geometry_.diameters[cluster] > 0 || system_.near_is_hosts ||
           system_.kernel->traits().by_index;
  return gap < tuning::kNeighbourGap * geometry_.diameters[cluster] ||
         geometry_.touches(cluster, geometry_, other);
}

template <class T>
template <class Open, class Visit>
void EliminationOrder<T>::descend(const SchurComplement<T>& schur, Open open, Visit visit) const {
  for (std::vector<Index> pending{0}; !pending.empty();) {
    const Index c = pending.back();
    pending.pop_back();
    if (schur.is_on_cut(c) || !open(c)) {
      visit(c);
    } else {
      pending.insert(pending.end(), {tree_[c].child, tree_[c].child + 1});
    }
  }
}

template <class T>
void EliminationOrder<T>::add_rough_neighbours(std::vector<Index>& group, std::size_t corners,
                                               const SchurComplement<T>& schur) const {
  std::set<Index> found;
  for (std::vector<Index> pending(rough_.empty() ? 0 : 1, group[0]); !pending.empty();) {
    const Index c = pending.back();
    pending.pop_back();
    if (!tree_[c].is_leaf()) pending.insert(pending.end(), {tree_[c].child, tree_[c].child + 1});
    for (Index other : rough_[c]) {
      while (!schur.is_on_cut(other)) other = tree_.parent(other);
      if (schur.active(other).size() > 0) found.insert(other);
    }
  }
  for (const Index member : group) found.erase(member);
  if (found.size() <= tuning::kMostRoughPerNeighbour * (group.size() + corners))
    group.insert(group.end(), found.begin(), found.end());
}

// A front's work goes by its square, and those that meet only at a corner add little to a rank.
template <class T>
bool EliminationOrder<T>::shares_edge(Index cluster, Index other) const {
  const Bounds& a = geometry_.bounds[cluster];
  const Bounds& b = geometry_.bounds[other];
  int apart = 0;
  int thick = 0;
  for (int k = 0; k < a.dim(); ++k) {
    const double widths = std::max(a.hi[k] - a.lo[k] + b.hi[k] - b.lo[k],
                                   2 * tuning::kNeighbourGap * geometry_.diameters[cluster]);
    thick += a.hi[k] - a.lo[k] > tuning::kNeighbourGap * geometry_.diameters[cluster] ? 1 : 0;
    apart +=
        std::abs(a.hi[k] + a.lo[k] - b.hi[k] - b.lo[k]) > tuning::kApartOffset * widths ? 1 : 0;
  }
  return apart < std::max(thick, 2);
}

template <class T>
typename EliminationOrder<T>::Neighbours EliminationOrder<T>::neighbours_of(
    Index cluster, const SchurComplement<T>& schur) const {
  Neighbours found{{cluster}, {}};
  auto near = [&](Index other) { return is_near(cluster, other); };
  descend(schur, near, [&](Index other) {
    if (other != cluster && schur.active(other).size() > 0 && near(other))
      (shares_edge(cluster, other) ? found.group : found.corners).push_back(other);
  });
  add_rough_neighbours(found.group, found.corners.size(), schur);
  std::sort(found.group.begin() + 1, found.group.end());
  return found;
}

template <class T>
std::vector<Index> EliminationOrder<T>::cover_all_but(const std::vector<Index>& special,
                                                      const SchurComplement<T>& schur) const {
  std::vector<Index> firsts(special.size());
  for (std::size_t k = 0; k < special.size(); ++k) firsts[k] = tree_[special[k]].first;
  std::sort(firsts.begin(), firsts.end());
  auto holds_any = [&](Index c) {
    const auto next = std::lower_bound(firsts.begin(), firsts.end(), tree_[c].first);
    return next != firsts.end() && *next < tree_[c].first + tree_[c].size;
  };
  std::vector<Index> far;
  descend(schur, holds_any, [&](Index c) {
    if (!schur.is_on_cut(c) || (schur.active(c).size() > 0 && !holds_any(c))) far.push_back(c);
  });
  return far;
}

template class EliminationOrder<double>;
template class EliminationOrder<Complex>;

}  // namespace sixlr::detail
