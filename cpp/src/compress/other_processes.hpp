#pragma once

#include "compress/diagnosis.hpp"
#include "h2/h2_blocks.hpp"
#include "probe/rough_blocks.hpp"
#include "skeleton/cluster_skeleton.hpp"

namespace sixlr::detail {

/// Each side's. They are one in a symmetric matrix.
using BothCones = Both<std::shared_ptr<const Cones>>;

/// Builds the blocks between this process's rows and the others' columns, stage by stage. Every
/// call is collective. This class itself stands for one machine, where there are none.
template <class T>
class OtherProcesses : NonCopyable {
 public:
  /// Chooses this process's bases, given each side's samplers of the others' dofs.
  using Choose =
      std::function<std::optional<ClusterBases<T>>(Both<std::vector<const FarFieldSampler*>>)>;

  virtual ~OtherProcesses() = default;

  /// Partitions those blocks, as this layout does its own.
  virtual void follow(const Layout& /*layout*/, Context<T>& /*context*/) {}
  /// Each side's part of that partition.
  [[nodiscard]] virtual Both<std::vector<OppositeBlocks>> partition() const { return {}; }
  /// Notes their rough blocks for the next `follow`. Returns whether this process found any.
  virtual bool find_rough_blocks(const RoughSearch<T>& /*search*/, Roughness /*roughness*/,
                                 const std::vector<Index>& /*suspect_rows*/,
                                 const Layout& /*layout*/, Context<T>& /*context*/) {
    return false;
  }

  /// Calls `choose` until it has had enough samples, and builds the far blocks on its bases.
  virtual std::optional<ClusterBases<T>> compress(const Choose& choose, const BothCones& /*cones*/,
                                                  const SkeletonGoal& /*goal*/,
                                                  const Findings& /*findings*/,
                                                  Context<T>& /*context*/) {
    return choose({});
  }
  /// Adds the near blocks, and returns their norm.
  virtual double add_near(Context<T>& /*context*/) { return 0; }
  /// What those two have built.
  [[nodiscard]] virtual FarFields<T> far_fields() const { return {}; }
  /// Extends the true rows of a check to all processes' columns.
  [[nodiscard]] virtual std::unique_ptr<TrueRows<T>> complete(const TrueRows<T>& own) const {
    return std::make_unique<TrueRows<T>>(own);
  }
};

}  // namespace sixlr::detail
