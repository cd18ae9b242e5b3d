#include "h2/cluster_basis.hpp"

#include "base/require.hpp"

namespace sixlr::detail {

template <class T>
ClusterBasis<T>::ClusterBasis(ClusteredDofs side, std::vector<Transfer<T>> transfers,
                              std::vector<Index> starts)
    : side_(std::move(side)),
      transfers_(std::move(transfers)),
      starts_(starts.empty() ? sequence(tree().size() + 1) : std::move(starts)) {
  require(size_of(starts_) == tree().size() + 1 && starts_.front() == 0 &&
              starts_.back() == size_of(transfers_) &&
              std::adjacent_find(starts_.begin(), starts_.end(), std::greater_equal<>()) ==
                  starts_.end(),
          "the bases do not fit their tree");
  offsets_.assign(transfers_.size() + 1, side_.dofs->size());
  for (Index k = 0; k < size_of(transfers_); ++k)
    offsets_[k + 1] = offsets_[k] + transfers_[k].rank();
  positions_.resize(slots() - offsets_[0]);
  for (Index c = tree().size() - 1; c >= 0; --c) {
    for (Index cone = 0; cone < cones(c); ++cone) find_positions(Node::skeleton(c, cone));
  }
  skeletons_ = side_.dofs->select(positions_);
}

template <class T>
void ClusterBasis<T>::find_positions(Node skeleton) {
  const Transfer<T>& basis = transfer(skeleton);
  const Tree::Cluster& cluster = tree()[skeleton.cluster()];
  Index inputs = cluster.is_leaf() ? cluster.size : 0;
  for (int which = 0; which < 2 && !cluster.is_leaf(); ++which) {
    require(basis.cones[which] >= 0 && basis.cones[which] < cones(cluster.child + which),
            "a basis takes a cone that its child does not have");
    inputs += size(input(skeleton, which));
  }
  require(basis.size() == 0 || basis.size() == inputs, "a basis does not fit its cluster");
  Index* const positions = positions_.data() + (first_slot(skeleton) - offsets_[0]);
  std::copy(basis.points.begin(), basis.points.end(), positions);
  const InputSlots slots = input_slots(skeleton);
  for (Index k = 0; k < basis.rank() && basis.points.empty(); ++k) {
    const Index slot = slots[basis.order[k]];
    positions[k] = cluster.is_leaf() ? slot : positions_[slot - offsets_[0]];
  }
}

template <class T>
Index ClusterBasis<T>::bytes() const {
  Index sum = bytes_of(transfers_) + bytes_of(starts_) + bytes_of(offsets_) + bytes_of(positions_) +
              skeletons_.bytes();
  for (const Transfer<T>& basis : transfers_) sum += basis.bytes();
  return sum;
}

template <class T>
DofRange ClusterBasis<T>::dofs(Node node) const {
  if (node.is_skeleton()) return {skeletons_, first_slot(node) - offsets_[0], size(node)};
  return {*side_.dofs, first_slot(node), size(node)};
}

template <class T>
void ClusterBasis<T>::append_positions(Node node, std::vector<Index>& out) const {
  const Index first = first_slot(node);
  for (Index slot = first; slot < first + size(node); ++slot) {
    out.push_back(node.is_skeleton() ? positions_[slot - offsets_[0]] : slot);
  }
}

template <class T>
InputSlots ClusterBasis<T>::input_slots(Node skeleton) const {
  const Tree::Cluster& cluster = tree()[skeleton.cluster()];
  if (cluster.is_leaf()) return {cluster.first, cluster.size};
  return {first_slot(input(skeleton, 0)), size(input(skeleton, 0)), first_slot(input(skeleton, 1))};
}

template <class T>
void ClusterBasis<T>::compress_cluster(Index c, MatrixRef<T> slots) const {
  for (Index cone = 0; cone < cones(c); ++cone) {
    const Node node = Node::skeleton(c, cone);
    if (size(node) > 0) transfer(node).compress(slots, input_slots(node), part(slots, node));
  }
}

template <class T>
void ClusterBasis<T>::expand_cluster(Index c, MatrixRef<T> slots) const {
  for (Index cone = 0; cone < cones(c); ++cone) {
    const Node node = Node::skeleton(c, cone);
    if (size(node) > 0) transfer(node).expand(part(slots, node), slots, input_slots(node));
  }
}

template <class T>
Matrix<T> ClusterBasis<T>::upward_pass(MatrixView<const T> in, Run& run) const {
  Matrix<T> result(in.cols, slots());
  auto gather = [&](Index c) {
    const Tree::Cluster& leaf = tree()[c];
    const Index* order = tree().order().data() + leaf.first;
    for_each_entry(in.cols, leaf.is_leaf() ? leaf.size : 0,
                   [&](Index v, Index i) { result(v, leaf.first + i) = in(order[i], v); });
    compress_cluster(c, result);
  };
  tree().upward(gather, run);
  return result;
}

template <class T>
void ClusterBasis<T>::downward_pass(MatrixRef<T> slots, MatrixView<T> out, Run& run) const {
  auto scatter = [&](Index c) {
    expand_cluster(c, slots);
    const Tree::Cluster& leaf = tree()[c];
    const Index* order = tree().order().data() + leaf.first;
    for_each_entry(out.cols, leaf.is_leaf() ? leaf.size : 0,
                   [&](Index v, Index i) { out(order[i], v) = slots(v, leaf.first + i); });
  };
  tree().downward(scatter, run);
}

template class ClusterBasis<double>;
template class ClusterBasis<Complex>;

}  // namespace sixlr::detail
