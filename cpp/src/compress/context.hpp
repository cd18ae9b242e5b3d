// What the stages of a build share. None of it decides anything.
#pragma once

#include "assembly/entry_cache.hpp"
#include "compress/other_processes.hpp"
#include "compress/problem.hpp"

namespace sixlr::detail {

/// The sources of entries and of samples, with their counts and caches.
template <class T>
struct Context {
  const Problem<T>& problem;
  const Plan& plan = problem.plan;
  OtherProcesses<T>& others;
  const Collective& processes;
  Run& run;
  Random random;
  std::vector<std::string> steps = {};  ///< As in Report.
  double algebra = 0;  ///< This process's work so far on other things than values; see WorkAccount.
  bool is_cut_short = false;  ///< The last far field lacks skeletons that would have cost too much.

  ClusterBases<T> last_bases = {};

  /// Null unless the kernel is a host's, and expensive, on one process.
  std::unique_ptr<HostCache<T>> cache = nullptr;
  Assembler<T> kernel;
  /// The kernel in single precision if the plan allows that, for skeletons that are picked in it.
  EvaluatorPtr<T> rounded_kernel;
  Assembler<T> rounded;
  Assembler<T> near;  ///< The host's near field if there is one, and otherwise the kernel.
  /// For each position of a side, its number in the whole matrix.
  Both<std::vector<Index>> numbers = {};
  /// By leaf, those that the survey evaluated. They are a host's most expensive blocks.
  std::vector<Matrix<T>> diagonal_blocks = {};

  Context(const Problem<T>& posed, const Region& region, OtherProcesses<T>& remote,
          const Collective& all, Run& call);

  /// The kernel values that this process has computed.
  [[nodiscard]] Index evaluations() const {
    return cache ? cache->evaluations() : kernel.evaluations() + rounded.evaluations();
  }
  /// It is made at first use, and again once the matrix has scales.
  const FarFieldSampler& sampler(const Findings& findings, int side);
  /// Asks for the host's near block on these positions, by the user's indices.
  [[nodiscard]] Matrix<T> ask_host(const Both<ClusteredDofs>& sides,
                                   const Both<std::vector<Index>>& positions,
                                   const std::vector<Index>& column_numbers) const;

 private:
  Both<std::shared_ptr<FarFieldSampler>> samplers_;
  Both<std::shared_ptr<const ClusterGeometry>> sampled_boxes_;  // Which the samplers refer to.
};

}  // namespace sixlr::detail
