// The steps of a hierarchical matrix's build, on one machine. Over MPI each rank takes them on its
// own region, and the virtual ones are extended to the blocks that it has with the others.
#pragma once

#include <optional>

#include "assembly/entry_cache.hpp"
#include "compress/basis_build.hpp"
#include "compress/plan.hpp"
#include "compress/sharing.hpp"
#include "h2/h2_matrix.hpp"
#include "probe/rough_blocks.hpp"
#include "verify/exact_rows.hpp"

namespace sixlr::detail {

template <class T>
class Builder {
 public:
  /// Throws std::bad_alloc, before any kernel entry is evaluated, if the result would not fit.
  Builder(EvaluatorPtr<T> kernel, Both<Dofs> dofs, bool same_dofs, Plan plan,
          const HierarchicalOptions<T>& options, std::uint64_t seed, const Collective& ranks,
          Run& run);
  Builder(const Builder&) = delete;
  Builder& operator=(const Builder&) = delete;
  virtual ~Builder() = default;

  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const Both<ClusteredDofs>& sides() const { return sides_; }
  [[nodiscard]] const ClusteredDofs& side(int which) const { return sides_[which]; }
  [[nodiscard]] Both<const ClusterGeometry*> geometries() const {
    return {&geometry(0), &geometry(1)};
  }
  [[nodiscard]] const ClusterGeometry& geometry(int which) const { return *geometries_[which]; }
  /// Whether any rank has a wide cluster.
  [[nodiscard]] bool is_directional() const { return is_directional_; }
  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }
  [[nodiscard]] const Assembler<T>& kernel() const { return kernel_; }
  /// The same, past the cache.
  [[nodiscard]] Assembler<T> uncached_kernel() const { return Assembler<T>(*evaluator_); }
  /// The kernel values that have been computed on this rank.
  [[nodiscard]] Index evaluations() const {
    return cache_ ? cache_->evaluations() : kernel_.evaluations();
  }
  [[nodiscard]] const Collective& ranks() const { return ranks_; }
  /// The whole matrix's rows times its columns.
  [[nodiscard]] double entries() const { return entries_; }
  /// Null until one is taken.
  [[nodiscard]] const Survey<T>* survey() const { return survey_ ? &*survey_ : nullptr; }
  [[nodiscard]] bool is_balanced() const { return !survey_ || survey_->is_balanced; }
  /// Those that equilibrate a side; none if the matrix is balanced as it is.
  [[nodiscard]] const std::vector<double>& scales(int which) const;
  Random& random() { return random_; }
  Run& run() { return run_; }

  /// From now on, only the entries tell which blocks are smooth.
  void distrust_distance() { plan_.is_radial = false; }

  // The steps are collective.

  /// See survey.hpp. It does nothing the second time.
  void take_survey();
  /// See ClusterGeometry::widen_admissible_gaps.
  bool widen_admissible_gaps(double range, double width);
  /// As in rough_blocks.hpp. This and the next need the survey.
  [[nodiscard]] double share_of_local_rows();
  /// Returns whether there were any.
  bool hold_rough_blocks(Roughness roughness, const std::vector<Index>& suspect_rows);

  /// After a check that missed by this factor: shared skeletons are tightened, or given up. Returns
  /// false if no rank has any.
  bool mend_shared_skeletons(double miss);

  /// Chooses the bases and the far field anew. Returns false if a rank passes the limit.
  virtual bool compress(const SkeletonGoal& goal);
  /// The product with all blocks so far, in the order that the dofs were given in.
  virtual void apply(ConstMatrixRef<T> in, MatrixRef<T> out, bool transpose);
  /// As in exact_rows.hpp, for rows of one side.
  virtual Both<double> subtract_exact(int which, const Sample& rows, ConstMatrixRef<T> vectors,
                                      MatrixRef<T> sums, double unit);

  /// Adds the near blocks, and returns their norm on this rank. With `checks_all`, a declared
  /// symmetry is tested on every one.
  virtual double add_near(bool checks_all);
  /// How many entries a product goes through on this rank.
  [[nodiscard]] virtual double work() const { return blocks_->entries(); }

  [[nodiscard]] std::shared_ptr<const H2Matrix<T>> finish(double error, bool is_local);

 protected:
  const FarFieldSampler& sampler(int which);
  [[nodiscard]] const H2Blocks<T>& blocks() const { return *blocks_; }
  /// The blocks that clusters' own skeletons serve.
  [[nodiscard]] const std::vector<Pair>& clustered_pairs() const;
  [[nodiscard]] RoughSearch<T> rough_search();
  [[nodiscard]] SampledRows sampled_rows(int which, const Sample& rows) const;

  /// Follows a change of the admissible gaps or of the rough blocks.
  virtual void repartition();
  virtual bool hold_rough_blocks_beyond(Roughness /*roughness*/,
                                        const std::vector<Index>& /*rows*/) {
    return false;
  }
  /// The host's number for each position of a side.
  [[nodiscard]] virtual const std::vector<Index>& numbers(int which) const {
    return sides_[which].tree->order();
  }

  /// Null unless skeletons are shared. If they cannot be, sharing ends.
  std::shared_ptr<const SharedFarField<T>> share_far_field(const SkeletonGoal& goal);
  /// Those of both sides, which are the same in a symmetric matrix. Their opposite parts are each
  /// side's `beyond`, which lies on other ranks, and last this rank's own.
  using BothCones = Both<std::shared_ptr<const Cones>>;
  BothCones divide_far_field(Both<std::vector<OppositeBlocks>> beyond = {});
  /// The cluster bases of both sides; nothing if a rank passes the limit. `beyond` has the samplers
  /// of those other parts.
  std::optional<ClusterBases<T>> choose_bases(
      SkeletonGoal goal, const BothCones& cones,
      Both<std::vector<const FarFieldSampler*>> beyond = {});
  H2Blocks<T> far_field(const std::vector<Pair>& pairs, ClusterBases<T> bases, bool symmetric,
                        std::shared_ptr<const SharedFarField<T>> shared = nullptr);
  void set_far_field(ClusterBases<T> bases, const BothCones& cones,
                     std::shared_ptr<const SharedFarField<T>> shared);
  void drop_blocks() { blocks_.reset(); }
  /// The near blocks of `pairs`, with their values if those are to be held.
  std::vector<BlockRow<T>> near_field(const std::vector<Pair>& pairs, const ClusterBases<T>& bases,
                                      bool symmetric, const std::vector<Index>& column_numbers);
  /// Adds near blocks to `blocks`, and returns their norm.
  double join_near(std::vector<BlockRow<T>> block_rows, H2Blocks<T>& blocks) const;

 private:
  void test_declarations();
  /// `phase` is the wavenumber times the diameter of all dofs.
  void measure_waves(double phase);
  void require_room();
  void hold_entries(std::vector<BlockRow<T>>& block_rows, const Assembler<T>& source,
                    const std::function<HeldMatrix<T>(const BlockRow<T>&)>& evaluate);
  [[nodiscard]] const Assembler<T>& near_entries() const { return host_ ? *host_ : kernel_; }
  [[nodiscard]] Matrix<T> ask_host(const Dofs& columns, const Both<std::vector<Index>>& positions,
                                   const std::vector<Index>& column_numbers) const;
  [[nodiscard]] Matrix<T> evaluate_near(const BlockRow<T>& block_row, const ClusterBases<T>& bases,
                                        const std::vector<Index>& column_numbers) const;

  EvaluatorPtr<T> evaluator_;
  std::unique_ptr<EntryCache<T>> cache_;  // Null unless there are costly Entries, on one rank.
  Assembler<T> kernel_;
  EvaluatorPtr<T> hosts_near_field_;
  std::optional<Assembler<T>> host_;
  Both<ClusteredDofs> sides_;
  Plan plan_;
  std::uint64_t seed_;
  Random random_;
  const Collective& ranks_;
  Run& run_;
  double entries_;
  Both<std::shared_ptr<ClusterGeometry>> geometries_;
  Both<std::shared_ptr<FarFieldSampler>> samplers_;
  std::vector<ClusterPair> rough_;
  std::vector<Pair> pairs_;
  std::optional<Sharing> sharing_;
  std::optional<Survey<T>> survey_;
  std::optional<H2Blocks<T>> blocks_;
  double near_bytes_ = 0;
  bool is_directional_ = false;
  bool is_single_ = false;  // As in the goal of the last bases.
};

}  // namespace sixlr::detail
