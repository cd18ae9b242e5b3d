#pragma once

#include <map>

#include "base/recycling.hpp"
#include "dense/algebra.hpp"
#include "dense/stored_matrix.hpp"

namespace sixlr::detail {

/// Copies the block of the transpose from entry (top, left) on.
template <class T>
void read_transposed(const StoredMatrix<T>& values, Index top, Index left, MatrixRef<T> out) {
  if (!values.in_float32())
    return dense<T>().transpose(values.doubles().part(left, top, out.cols, out.rows), out);
  const Scratch<T> wide = take_scratch<T>();
  wide->resize(out.cols, out.rows);
  values.read(left, top, *wide);
  dense<T>().transpose(*wide, out);
}

/// A matrix's blocks between the clusters that are linked. Of a symmetric pair, only the one with
/// a <= b is held. A link may be without values. Threads may share it while no link changes.
template <class T>
class ClusterBlocks {
 public:
  ClusterBlocks(Index clusters, bool is_symmetric) : rows_(clusters), is_symmetric_(is_symmetric) {}

  [[nodiscard]] bool is_symmetric() const { return is_symmetric_; }
  [[nodiscard]] bool holds(Index a, Index b) const { return !is_symmetric_ || a <= b; }
  /// Its keys are the clusters that this one is linked to.
  [[nodiscard]] const std::map<Index, StoredMatrix<T>>& links(Index cluster) const {
    return rows_[cluster];
  }
  [[nodiscard]] StoredMatrix<T>& block(Index a, Index b) { return rows_[a].at(b); }

  /// Returns whether the link is new.
  bool link(Index a, Index b) {
    const bool is_new = rows_[a].try_emplace(b).second;
    if (is_new) rows_[b].try_emplace(a);
    return is_new;
  }
  void unlink_all(Index cluster) {
    for (const auto& link : std::exchange(rows_[cluster], {})) rows_[link.first].erase(cluster);
  }
  void drop_values() {
    for (auto& row : rows_) {
      for (auto& link : row) link.second = {};
    }
  }
  /// Each once.
  void append_links(Index cluster, std::vector<Both<Index>>& pairs) const {
    for (auto link = rows_[cluster].lower_bound(cluster); link != rows_[cluster].end(); ++link)
      pairs.push_back({cluster, link->first});
  }

  /// The values that stand for block (a, b), or null.
  [[nodiscard]] const StoredMatrix<T>* find(Index a, Index b) const {
    if (!holds(a, b)) std::swap(a, b);
    const auto found = rows_[a].find(b);
    return found == rows_[a].end() || !found->second.has_values() ? nullptr : &found->second;
  }
  [[nodiscard]] bool has_values(Index a, Index b) const {
    return find(a, b) != nullptr || find(b, a) != nullptr;
  }
  /// Copies block (a, b) of the matrix, or of its transpose. Returns false if it has no values.
  bool read(Index a, Index b, bool transpose, MatrixRef<T> out) const {
    const bool flips = is_symmetric_ ? a > b : transpose;
    const StoredMatrix<T>* values = flips ? find(b, a) : find(a, b);
    if (values != nullptr) flips ? read_transposed(*values, 0, 0, out) : values->read(0, 0, out);
    return values != nullptr;
  }
  /// The reverse, for linked clusters.
  void write(Index a, Index b, bool transpose, ConstMatrixRef<T> values) {
    const bool flips = is_symmetric_ ? a > b : transpose;
    (flips ? block(b, a) : block(a, b)) = flips ? transposed(values) : clone(values);
  }

 private:
  std::vector<std::map<Index, StoredMatrix<T>>> rows_;
  bool is_symmetric_;
};

}  // namespace sixlr::detail
