// The steps of a hierarchical matrix's build, on one machine or on one rank's share of the sites.
#pragma once

#include "hierarchical/whole.hpp"
#include "sixlr/hierarchical.hpp"

namespace sixlr::detail {

/// What is decided before the sites are sorted.
struct Plan {
  double tol = 0;
  bool store = false;
  Index rank_guess = 0;
  Index leaf_size = 0;
  bool symmetric = false;
  bool symmetric_near = false;
  bool coincident_is_far = false;
};

/// `atoms_per_entry` counts the kernel values in one entry.
template <class T>
Plan make_plan(const Evaluator<T>& kernel, int dim, double atoms_per_entry, bool same_sides,
               double tol, const HierarchicalOptions<T>& options);

/// What a check finds. It multiplies the far field by a few random vectors, and compares a sample
/// of the rows with sums of true entries; then the same for the columns, unless the matrix is
/// symmetric. An error in a few columns shows in every row, and the other way round.
struct FarError {
  /// The estimated Frobenius error, in units of `unit`.
  double error = 0;
  /// The far field's norm in those units, or its rounding / tol if that is more.
  double far_norm = 0;
  double unit = 1;

  [[nodiscard]] double relative() const { return error == 0 ? 0 : error / far_norm; }
  /// A sample that misses a few strong rows sees too little of both the error and the norm.
  void include(const FarError& other) {
    error = std::max(error, other.error * (other.unit / unit));
    far_norm = std::max(far_norm, other.far_norm * (other.unit / unit));
  }
};

template <class T>
class Builder {
 public:
  /// Throws std::bad_alloc, before any kernel entry is evaluated, if the result would not fit.
  Builder(EvaluatorPtr<T> kernel, Both<Ordered> sides, Plan plan,
          const HierarchicalOptions<T>& options, std::uint64_t seed, Run& run);

  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] const Ordered& side(int which) const { return sides_[which]; }
  [[nodiscard]] const Layout& layout(int which) const { return *layouts_[which]; }
  [[nodiscard]] const FarField& sampler(int which) const { return *samplers_[which]; }
  [[nodiscard]] const std::vector<Pair>& pairs() const { return pairs_; }
  [[nodiscard]] const Assembler<T>& kernel() const { return kernel_; }
  [[nodiscard]] const SkeletonGoal& goal() const { return goal_; }
  Random& random() { return random_; }
  Run& run() { return run_; }

  /// `beyond` has what each side faces besides the other one.
  BasesPair<T> choose_bases(Both<std::vector<Opposite>> beyond = {});
  Field<T> far_field(const std::vector<Pair>& pairs, BasesPair<T> bases, bool symmetric);

  /// Tightens the goal and returns true, unless the check has passed or failed too often.
  bool refine(const FarError& checked);
  /// Returns the error to report, or throws ToleranceError.
  [[nodiscard]] double accept(const FarError& checked, double near_norm2) const;

  /// Adds the near blocks of `pairs` to a far field, and returns their squared norm in units of
  /// `unit`. `numbers` has the host's number for each position of each side.
  double add_near(Field<T>& field, const std::vector<Pair>& pairs, bool symmetric,
                  const Both<const std::vector<Index>*>& numbers, double unit);

  [[nodiscard]] std::shared_ptr<const Compressed<T>> finish(Field<T> field) const;

 private:
  void require_room();

  EvaluatorPtr<T> evaluator_;
  Assembler<T> kernel_;
  Both<Ordered> sides_;
  Plan plan_;
  const HierarchicalOptions<T>& options_;
  Random random_;
  Run& run_;
  Both<std::shared_ptr<Layout>> layouts_;
  Both<std::shared_ptr<FarField>> samplers_;
  std::vector<Pair> pairs_;
  SkeletonGoal goal_;
  int builds_ = 1;
  double near_bytes_ = 0;
};

}  // namespace sixlr::detail
