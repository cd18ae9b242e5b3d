#pragma once

#include <atomic>
#include <chrono>
#include <functional>
#include <thread>

#include "base/floating_point.hpp"
#include "sixlr/config.hpp"
#include "sixlr/views.hpp"

namespace sixlr::detail {

bool has_openmp();
int default_threads();

/// While it lives, this thread's calls that take no progress callback, or are given none, use this
/// one. So Python can interrupt products and direct solves.
class DefaultProgress : NonCopyable {
 public:
  explicit DefaultProgress(Progress progress);
  ~DefaultProgress();

 private:
  Progress progress_;
  const Progress* outer_;
};

/// One call into the library: its threads, its floating-point environment, its clock and its
/// progress callback. It lives on the stack.
class Run : NonCopyable {
 public:
  explicit Run(int threads, Progress progress = {});
  explicit Run(const RunOptions& options) : Run(options.threads, options.progress) {}

  ~Run();

  [[nodiscard]] int threads() const { return threads_; }
  [[nodiscard]] double seconds() const;

  /// Names the work that follows, for the progress callback. Calling thread only.
  void begin(const char* stage);
  /// Says how much of the stage is done. Without it, the stage's long loops say so.
  void advance(double fraction);

  /// Runs task(0), ..., task(count - 1), on all threads if `concurrent`. Once a task throws, no
  /// more start, and the first exception is rethrown here. Results must not depend on which
  /// thread takes which task.
  void for_each(Index count, const std::function<void(Index)>& task, bool concurrent = true);
  /// As for_each, but each task's finish(i) follows it: in order, and one at a time, while later
  /// tasks go on. No task starts before the one `window` earlier is finished.
  void for_each_in_order(Index count, Index window, const std::function<void(Index)>& task,
                         const std::function<void(Index)>& finish, bool concurrent = true);
  /// As for_each, for steps of a few nanoseconds: task(first, end) takes thousands at a time.
  void for_ranges(Index count, const std::function<void(Index, Index)>& task);

 private:
  using Clock = std::chrono::steady_clock;

  friend void poll_progress();
  void poll();
  void run_task(const std::function<void(Index)>& task, Index i, Index count);
  void poll_while_any(const std::atomic<int>& working);

  DefaultEnvironment environment_;
  Run* outer_;
  int threads_;
  Progress progress_;
  const char* stage_ = "preparing";
  bool is_measured_ = false;
  std::atomic<bool> stopping_{false};
  double fraction_ = 0;
  std::thread::id caller_ = std::this_thread::get_id();
  Clock::time_point start_ = Clock::now();
  Clock::time_point last_poll_;
};

/// Lets the innermost Run that this thread works for report or cancel, if there is one and it is
/// due. On other threads than the caller's, it only stops a task whose loop has already failed.
/// Long steps call it.
void poll_progress();

}  // namespace sixlr::detail
