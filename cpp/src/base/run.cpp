#include "base/run.hpp"

#include <algorithm>
#include <atomic>
#include <ctime>
#include <exception>
#include <mutex>
#include <utility>
#include <vector>

#include "base/after_fork.hpp"
#include "base/require.hpp"
#include "base/team.hpp"
#include "base/tuning.hpp"
#include "sixlr/errors.hpp"

#ifdef _OPENMP
#include <omp.h>
#endif

namespace sixlr::detail {
namespace {

thread_local Run* current_run = nullptr;
thread_local const Progress* default_progress = nullptr;

class Serving : NonCopyable {
 public:
  explicit Serving(Run* run) : outer_(std::exchange(current_run, run)) {}
  ~Serving() { current_run = outer_; }

 private:
  Run* outer_;
};

bool in_parallel_region() {
#ifdef _OPENMP
  return omp_in_parallel() != 0;
#else
  return false;
#endif
}

/// A clock that stops while this thread has no core, where the system has one.
std::chrono::nanoseconds thread_time() {
#ifdef CLOCK_THREAD_CPUTIME_ID
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
#else
  return std::chrono::steady_clock::now().time_since_epoch();
#endif
}

}  // namespace

#ifdef _OPENMP
bool has_openmp() { return true; }
int default_threads() { return omp_get_max_threads(); }
#else
bool has_openmp() { return false; }
int default_threads() { return 1; }
#endif

DefaultProgress::DefaultProgress(Progress progress)
    : progress_(std::move(progress)), outer_(std::exchange(default_progress, &progress_)) {}

DefaultProgress::~DefaultProgress() { default_progress = outer_; }

Run::Run(int threads, Progress progress)
    : outer_(current_run), threads_(threads), progress_(std::move(progress)) {
  constexpr int kMostThreads = 1024;
  require(threads >= 0 && threads <= kMostThreads, "threads must be between 1 and ", kMostThreads,
          ", not ", threads);
  if (threads == 0) threads_ = default_threads();
  if (!has_openmp() || in_parallel_region()) threads_ = 1;
  if (!progress_ && default_progress != nullptr) progress_ = *default_progress;
  current_run = this;
}

Run::~Run() { current_run = outer_; }

double Run::seconds() const { return std::chrono::duration<double>(Clock::now() - start_).count(); }

void Run::begin(const char* stage) {
  stage_ = stage;
  fraction_ = 0;
  is_measured_ = false;
  poll();
}

void Run::advance(double fraction) {
  fraction_ = std::clamp(fraction, 0.0, 1.0);
  is_measured_ = true;
  poll();
}

void Run::poll() {
  if (stopping_) throw Cancelled();
  if (!progress_ || std::this_thread::get_id() != caller_) return;
  if (Clock::now() - last_poll_ < std::chrono::milliseconds(tuning::kPollMilliseconds)) return;
  const Serving none(nullptr);  // The callback may use the library too.
  const InHostEnvironment hosts;
  if (!progress_(stage_, fraction_)) throw Cancelled();
  last_poll_ = Clock::now();
}

void poll_progress() {
  if (current_run != nullptr) current_run->poll();
}

// At OpenMP's barrier the caller would be deaf until another thread's long task ended.
void Run::poll_while_any(const std::atomic<int>& working) {
  const auto longest_spin = std::chrono::microseconds(tuning::kLongWaitMicroseconds);

  for (const Clock::time_point start = Clock::now(); progress_ && working > 0;) {
    const Clock::duration waited = Clock::now() - start;
    if (waited < longest_spin) continue;
    std::this_thread::sleep_for(
        std::min<Clock::duration>(waited / tuning::kSleepDivisor, longest_spin));
    poll();
  }
}

void Run::run_task(const std::function<void(Index)>& task, Index i, Index count) {
  task(i);
  if (!progress_ || std::this_thread::get_id() != caller_) return;
  if (!is_measured_ && count >= tuning::kFewSamples)
    fraction_ = std::max(fraction_, static_cast<double>(i + 1) / static_cast<double>(count));
  poll();
}

// Tasks are taken in order, so the earliest unfinished one is always running.
void Run::for_each_in_order(Index count, Index window, const std::function<void(Index)>& task,
                            const std::function<void(Index)>& finish, bool concurrent) {
  std::mutex mutex;
  std::vector<char> is_ready(count + 1);
  std::atomic<Index> finished{0};
  auto step = [&](Index i) {
    for (; i >= finished + window; std::this_thread::yield()) poll();
    task(i);
    std::unique_lock lock(mutex);
    is_ready[i] = 1;
    // Whoever ends the earliest task finishes all that are ready behind it.
    for (; finished == i && is_ready[i] != 0; finished = ++i) {
      lock.unlock();
      finish(i);
      lock.lock();
    }
  };
  for_each(count, step, concurrent);
}

void Run::for_ranges(Index count, const std::function<void(Index, Index)>& task) {
  const Index tasks = (count + tuning::kStepsPerTask - 1) / tuning::kStepsPerTask;
  for_each(tasks, [&](Index k) { task(count * k / tasks, count * (k + 1) / tasks); });
}

// Where a core is taken, every parallel region waits for the scheduler to bring a thread back, and
// short loops take many times longer than on one thread. After such a wait the caller therefore
// works alone for a few times as long. A thread that was running, in a long task or a page fault,
// causes no such wait. Results do not depend on it.
void Run::for_each(Index count, const std::function<void(Index)>& task, bool concurrent) {
  const auto long_wait = std::chrono::microseconds(tuning::kLongWaitMicroseconds);
  const auto longest_wait = std::chrono::milliseconds(tuning::kLongestWaitMilliseconds);
  thread_local Clock::time_point alone_until;
  const bool wants_team = concurrent && count > 1 && threads_ > 1 && !in_parallel_region();
  const int team = wants_team ? team_size(threads_) : 1;
  Index first = 0;
  for (; first < count && (team == 1 || first == count - 1 || Clock::now() < alone_until);
       ++first) {
    run_task(task, first, count);
  }
  if (first == count) return;

  std::atomic<Index> next{first};
  std::atomic<int> working{0};
  std::exception_ptr failure;
  std::chrono::nanoseconds worked{};
  std::atomic<std::chrono::nanoseconds::rep> last_ran{0};  // By the other thread that ends last.
  auto guarded = [&](auto work) {
    try {
      work();
    } catch (...) {
      if (!stopping_.exchange(true)) failure = std::current_exception();
    }
  };
  auto region = [&] {
#ifdef _OPENMP
#pragma omp parallel num_threads(team)
#endif
    {
      const DefaultEnvironment environment(environment_.host());
      const Serving serving(this);
      const bool is_caller = std::this_thread::get_id() == caller_;
      auto now = [&] { return is_caller ? Clock::now().time_since_epoch() : thread_time(); };
      const auto joined = now();
      ++working;
      guarded([&] {
        for (Index i = next++; i < count && !stopping_; i = next++) run_task(task, i, count);
      });
      --working;
      const std::chrono::nanoseconds ran = now() - joined;
      if (is_caller) {
        worked = ran;
        guarded([&] { poll_while_any(working); });
      } else {
        last_ran = ran.count();
      }
    }
  };
  const Clock::time_point start = Clock::now();
  if (has_forked()) {
    const std::function<void()> handed = region;
    const std::future<void> done = start_on_deputy(handed);
    while (done.wait_for(std::chrono::milliseconds(tuning::kPollMilliseconds)) ==
           std::future_status::timeout)
      guarded([&] { poll(); });
    worked = Clock::now() - start;
  } else {
    const InHostEnvironment hosts;  // The host's own regions use the same threads.
    region();
  }
  stopping_ = false;
  if (failure) std::rethrow_exception(failure);
  const Clock::time_point end = Clock::now();
  worked = std::max(worked, std::chrono::nanoseconds(last_ran));
  const Clock::duration waited = end - start - worked;
  if (waited > long_wait && waited > worked / 2) {
    alone_until = end + tuning::kWaitsAlone * std::min<Clock::duration>(waited, longest_wait);
  }
}

}  // namespace sixlr::detail
