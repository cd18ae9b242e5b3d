#pragma once

#include "factor/schur_complement.hpp"

namespace sixlr::detail {

/// Which clusters recursive skeletonization takes together, and which are their neighbours. `schur`
/// is what is left of the matrix at the time.
template <class T>
class EliminationOrder {
 public:
  explicit EliminationOrder(const System<T>& system);

  /// Of the rows and the columns together.
  [[nodiscard]] const ClusterGeometry& geometry() const { return geometry_; }
  /// Clusters of like diameter, smallest first. One that is like its parent is taken with that.
  [[nodiscard]] std::vector<std::vector<Index>> rounds() const;
  struct Neighbours {
    /// The cluster, followed by those that share at least an edge with it. They make its front.
    std::vector<Index> group;
    /// Those that meet it only at a corner. Its skeleton serves all their entries.
    std::vector<Index> corners;
  };
  [[nodiscard]] Neighbours neighbours_of(Index cluster, const SchurComplement<T>& schur) const;
  /// The highest clusters that hold all unknowns but those of `special`, which are on the cut.
  [[nodiscard]] std::vector<Index> cover_all_but(const std::vector<Index>& special,
                                                 const SchurComplement<T>& schur) const;

 private:
  [[nodiscard]] bool is_near(Index cluster, Index other) const;
  [[nodiscard]] bool shares_edge(Index cluster, Index other) const;
  /// Calls visit on the highest clusters that `open` rejects or that lie on the cut.
  template <class Open, class Visit>
  void descend(const SchurComplement<T>& schur, Open open, Visit visit) const;
  /// Adds the clusters that the first has rough blocks with, as across a periodic seam. If there
  /// are many, their fill would cost more than leaving the cluster as it is.
  void add_rough_neighbours(std::vector<Index>& group, std::size_t corners,
                            const SchurComplement<T>& schur) const;

  const System<T>& system_;
  const Tree& tree_;
  ClusterGeometry geometry_;
  std::vector<std::vector<Index>> rough_;  // By leaf; empty if there are none.
};

}  // namespace sixlr::detail
