// From a skeleton to a block's factors.
#pragma once

#include "lowrank/block.hpp"
#include "lowrank/candidates/search.hpp"
#include "lowrank/check.hpp"

namespace sixlr::detail {

/// What all the work of one call shares.
template <class T>
struct Job {
  Job(EvaluatorPtr<T> source, const Goal& wanted, bool stores, const RunOptions& options, Run& call)
      : evaluator(std::move(source)),
        kernel(*evaluator),
        goal(wanted),
        store(stores),
        threads(options.threads),
        seed(options.seed),
        random(options.seed),
        run(call) {
    goal.tol -= std::min(kernel.traits().error, goal.tol / 2);
  }

  EvaluatorPtr<T> evaluator;
  Assembler<T> kernel;
  Goal goal;
  bool store;
  int threads;
  std::uint64_t seed;
  Random random;
  Run& run;
};

struct BlockDofs {
  Both<std::shared_ptr<const Dofs>> dofs;
  Both<std::vector<double>> masses = {};  ///< As in Cloud.
};

/// With their closeness.
Both<Cloud> clouds_of(const BlockDofs& block, Run& run);

template <class T>
struct Assembled {
  std::shared_ptr<LowRankMap<T>> map;  ///< Null if the check fails where it is enforced.
  CheckResult checked;
};

/// Evaluates the factors, and checks them.
template <class T>
Assembled<T> assemble(Job<T>& job, const BlockDofs& block, const Both<Cloud>& clouds,
                      std::shared_ptr<const SkeletonData<T>> skeleton, CheckLimits limits);

/// For a skeleton whose error is known. The `factors` are evaluated unless they have rows.
template <class T>
std::shared_ptr<LowRankMap<T>> assemble_checked(Job<T>& job, const BlockDofs& block,
                                                std::shared_ptr<const SkeletonData<T>> skeleton,
                                                double error, Both<Matrix<T>> factors = {});

}  // namespace sixlr::detail
