#pragma once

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
  /// The clusters that this one is linked to, in rising order.
  [[nodiscard]] const std::vector<Index>& links(Index cluster) const {
    return rows_[cluster].clusters;
  }
  [[nodiscard]] bool are_linked(Index a, Index b) const {
    return rows_[a].has(b, rows_[a].place_of(b));
  }
  /// These two throw std::out_of_range without a link. The flag is the owner's, and starts false.
  [[nodiscard]] StoredMatrix<T>& block(Index a, Index b) { return entry(a, b).values; }
  [[nodiscard]] bool& is_pending(Index a, Index b) { return entry(a, b).is_pending; }

  /// Returns whether the link is new.
  bool link(Index a, Index b) {
    const bool is_new = rows_[a].insert(b);
    if (is_new) rows_[b].insert(a);
    return is_new;
  }
  void unlink_all(const std::vector<Index>& clusters) {
    std::vector<std::vector<Index>> others(clusters.size());
    for (std::size_t k = 0; k < clusters.size(); ++k)
      others[k] = std::exchange(rows_[clusters[k]], {}).clusters;
    for (std::size_t k = 0; k < clusters.size(); ++k) {
      for (const Index other : others[k]) rows_[other].erase(clusters[k]);
    }
  }
  void drop_values() {
    for (Row& row : rows_) {
      for (Entry& entry : row.entries) entry.values = {};
    }
  }
  /// Each once.
  void append_links(Index cluster, std::vector<Both<Index>>& pairs) const {
    for (const Index other : links(cluster)) {
      if (other >= cluster) pairs.push_back({cluster, other});
    }
  }

  /// The values that stand for block (a, b), or null.
  [[nodiscard]] const StoredMatrix<T>* find(Index a, Index b) const {
    if (!holds(a, b)) std::swap(a, b);
    const Row& row = rows_[a];
    const Index place = row.place_of(b);
    return row.has(b, place) && row.entries[place].values.has_values() ? &row.entries[place].values
                                                                       : nullptr;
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
  struct Entry {
    StoredMatrix<T> values;
    bool is_pending = false;
  };

  struct Row {
    std::vector<Index> clusters;
    std::vector<Entry> entries;

    [[nodiscard]] Index place_of(Index cluster) const {
      return std::lower_bound(clusters.begin(), clusters.end(), cluster) - clusters.begin();
    }
    [[nodiscard]] bool has(Index cluster, Index place) const {
      return place < size_of(clusters) && clusters[place] == cluster;
    }
    bool insert(Index cluster) {
      const Index place = place_of(cluster);
      if (has(cluster, place)) return false;
      entries.emplace(entries.begin() + place);
      clusters.insert(clusters.begin() + place, cluster);
      return true;
    }
    void erase(Index cluster) {
      const Index place = place_of(cluster);
      if (!has(cluster, place)) return;
      entries.erase(entries.begin() + place);
      clusters.erase(clusters.begin() + place);
    }
  };

  Entry& entry(Index a, Index b) {
    Row& row = rows_[a];
    const Index place = row.place_of(b);
    return row.entries.at(row.has(b, place) ? place : size_of(row.entries));
  }

  std::vector<Row> rows_;
  bool is_symmetric_;
};

}  // namespace sixlr::detail
