#pragma once

#include "compress/demodulation.hpp"
#include "compress/sharing.hpp"
#include "probe/decay.hpp"

namespace sixlr::detail {

/// The second stage of a build: the trees, and which blocks are compressed. A layout never changes,
/// and copies share their data. A repair makes a new one.
struct Layout {
  Both<ClusteredDofs> sides;
  Both<std::shared_ptr<const ClusterGeometry>> geometries;
  std::shared_ptr<const std::vector<Pair>> blocks;
  std::shared_ptr<const SharedCells> cells = nullptr;  ///< Null unless levels share skeletons.
  std::vector<ClusterPair> rough = {};  ///< Leaves whose blocks are stored for their entries.
  bool has_cones = false;               ///< On any process.
  std::shared_ptr<const Demodulation> demodulation =
      nullptr;  ///< Null unless the targets are sparse.
  double near_entries = 0;

  /// Collective: sorts the dofs, in coordinates that suit the kernel, and partitions the matrix.
  /// `phase` is as in Problem. Throws std::bad_alloc, before any entry is evaluated, if the matrix
  /// would not fit in memory.
  template <class T>
  static Layout of(const Both<Dofs>& dofs, const Plan& plan, double phase,
                   const Assembler<T>& kernel, const Collective& processes, Run& run);

  [[nodiscard]] const std::vector<Pair>& pairs() const { return *blocks; }
  [[nodiscard]] Both<const ClusterGeometry*> boxes() const {
    return {geometries[0].get(), geometries[1].get()};
  }
  /// Whether its far field is made of both sides' own skeletons, and is not shared or demodulated.
  [[nodiscard]] bool is_nested() const { return !cells && !demodulation; }
  /// What the near blocks take to store.
  [[nodiscard]] double near_bytes(const Plan& plan) const;

  /// The same trees, with a skeleton for each cluster, and with these rough blocks stored too.
  [[nodiscard]] Layout unshared(const Plan& plan, Run& run,
                                const std::vector<ClusterPair>& more_rough = {}) const;
  /// Collective: likewise, with every block within a decay's range stored, where leaves are wider
  /// than it allows. The range of a lone dof grows with its scale. Nothing if that changes no block
  /// on any process.
  [[nodiscard]] std::optional<Layout> storing_within(const std::vector<Decay>& decays,
                                                     const Scales& scales, const Plan& plan,
                                                     const Collective& processes, Run& run) const;
  /// The same trees, with every block stored.
  [[nodiscard]] Layout dense(const Plan& plan, Run& run) const;
};

inline constexpr const char* kMemoryAdvice =
    "; raise tol, or pass store=False to evaluate the kernel during products";

}  // namespace sixlr::detail
