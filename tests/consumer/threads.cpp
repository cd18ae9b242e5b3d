// The host's threads and sixlr's. Without OpenMP the same tests run on one thread.
#include <atomic>
#include <chrono>
#include <exception>
#include <thread>

#include "host.hpp"
#include "support.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace consumer {
namespace {

namespace kernels = sixlr::kernels;

constexpr double kTol = 1e-6;
constexpr int kBlocks = 6;
/// Enough points for sixlr to share a block among threads.
constexpr Index kLarge = 20000;

/// Not derived from std::exception, so that only passing the object itself on can deliver it.
struct BadElement {
  int number;
};

[[noreturn]] void fail_at(int number) {
  throw BadElement{number};  // NOLINT(bugprone-std-exception-baseclass)
}

int parallel_depth() {
#ifdef _OPENMP
  return omp_get_active_level();
#else
  return 0;
#endif
}

sixlr::LowRankOptions on_threads(int threads) {
  sixlr::LowRankOptions options;
  options.threads = threads;
  return options;
}

/// The host's loop. Nesting is allowed, so that only sixlr's own restraint prevents it.
void for_each_block(const std::function<void(int)>& body) {
  std::vector<std::exception_ptr> failures(kBlocks);
#ifdef _OPENMP
  omp_set_max_active_levels(2);
#pragma omp parallel for num_threads(3) schedule(static, 1)
#endif
  for (int b = 0; b < kBlocks; ++b) {
    try {
      body(b);
    } catch (...) {
      failures[b] = std::current_exception();
    }
  }
  for (const std::exception_ptr& failure : failures) {
    if (failure) std::rethrow_exception(failure);
  }
}

std::vector<double> row_sums(const sixlr::LowRank<double>& block) {
  return block * std::vector<double>(block.cols(), 1);
}

}  // namespace

void loop_over_blocks() {
  const Matrix<double> x = cloud(kLarge, 0);
  const kernels::Laplace3D shared_kernel;
  auto compute = [&](int b, int threads) {
    const Matrix<double> y = cloud(500 + 100 * b, 3 + b);
    if (b % 2 == 0) {
      return row_sums(
          sixlr::low_rank(shared_kernel, x.view(), y.view(), kTol, on_threads(threads)));
    }
    auto watched = [depth = parallel_depth()](const double* p, const double* q) {
      if (parallel_depth() != depth) throw std::runtime_error("a nested parallel region");
      return skewed(p, q);
    };
    return row_sums(sixlr::low_rank(kernels::pointwise<3>(watched), x.view(), y.view(), kTol,
                                    on_threads(threads)));
  };
  std::vector<std::vector<double>> results(kBlocks);
  for_each_block([&](int b) { results[b] = compute(b, parallel_depth() > 0 ? 4 : 1); });
  for (int b = 0; b < kBlocks; ++b) expect("the same bits as serial", results[b] == compute(b, 1));
}

void shared_block() {
  const Matrix<double> x = cloud(2000, 0);
  const Matrix<double> y = cloud(2000, 3);
  for (const bool store : {true, false}) {
    sixlr::LowRankOptions options = on_threads(1);
    options.store = store;
    const auto block = sixlr::low_rank(kernels::Laplace3D(), x.view(), y.view(), kTol, options);
    const std::vector<double> serial = row_sums(block);
    for_each_block([&](int) { expect("the same product", row_sums(block) == serial); });
  }
}

void serial_callbacks() {
  const Matrix<double> x = cloud(kLarge, 0);
  const Matrix<double> y = cloud(500, 3);
  auto watched = [caller = std::this_thread::get_id()](const double* p, const double* q) {
    if (std::this_thread::get_id() != caller) throw std::runtime_error("called by a worker");
    return skewed(p, q);
  };
  const auto kernel = kernels::pointwise<3>(watched, {/*concurrent=*/false});
  const auto block = sixlr::low_rank(kernel, x.view(), y.view(), kTol, on_threads(2));
  expect("within the tolerance", block.report().error <= kTol);
}

void exception_from_a_worker() {
  using Clock = std::chrono::steady_clock;
  const Matrix<double> x = cloud(kLarge, 0);
  const Matrix<double> y = cloud(500, 3);
  const bool has_workers = sixlr::config().openmp;
  const auto caller = std::this_thread::get_id();
  Clock::time_point deadline;
  std::atomic<bool> thrown{false};
  auto failing = [&](const double* p, const double* q) {
    if (!has_workers || std::this_thread::get_id() != caller) {
      thrown = true;
      fail_at(42);
    }
    // On a busy machine the caller could otherwise take all the work before a worker starts.
    while (parallel_depth() > 0 && !thrown && Clock::now() < deadline) std::this_thread::yield();
    return skewed(p, q);
  };
  const auto caught = expect_throw<BadElement>("a failing kernel", [&] {
    // There sixlr may also keep a whole call on this thread, so it gets many.
    for (int calls = 0; calls < 200 && !thrown; ++calls) {
      deadline = Clock::now() + std::chrono::milliseconds(200);
      sixlr::low_rank(kernels::pointwise<3>(failing), x.view(), y.view(), kTol, on_threads(2));
    }
  });
  expect("the exception's contents", caught.number == 42);
  const auto next = sixlr::low_rank(kernels::Laplace3D(), x.view(), y.view(), kTol, on_threads(2));
  expect("the next call works", next.report().error <= kTol);
}

void exceptions_in_the_hosts_loop() {
  const Matrix<double> x = cloud(300, 0);
  const Matrix<double> y = cloud(300, 3);
  for_each_block([&](int b) {
    const kernels::Entries<double> failing([b](auto, auto, auto) { fail_at(b); },
                                           {/*concurrent=*/true});
    const auto caught = expect_throw<BadElement>(
        "failing entries", [&] { sixlr::low_rank(failing, x.view(), y.view(), kTol); });
    expect("each block gets its own exception", caught.number == b);
  });
}

}  // namespace consumer
