#include "base/after_fork.hpp"

#include <condition_variable>
#include <mutex>
#include <thread>

#include "base/team.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace sixlr::detail {
namespace {

/// It is never destroyed: its thread waits for work until the process ends.
class Deputy {
 public:
  Deputy() {
    std::thread([this] {
      for (;;) next_task()();
    }).detach();
  }

  std::future<void> start(const std::function<void()>& region) {
    const std::scoped_lock lock(mutex_);
    task_ = std::packaged_task<void()>(std::cref(region));
    posted_.notify_one();
    return task_.get_future();
  }

 private:
  std::packaged_task<void()> next_task() {
    std::unique_lock lock(mutex_);
    posted_.wait(lock, [&] { return task_.valid(); });
    return std::move(task_);
  }

  std::mutex mutex_;
  std::condition_variable posted_;
  std::packaged_task<void()> task_;
};

thread_local bool is_forks_thread = false;
Deputy* deputy = nullptr;

#ifndef _WIN32
// On loading, since the host's own regions leave a pool too.
[[maybe_unused]] const int kForkHandler = pthread_atfork(nullptr, nullptr, [] {
  is_forks_thread = true;
  deputy = nullptr;
  forget_team();
});
#endif

}  // namespace

bool has_forked() { return is_forks_thread; }

std::future<void> start_on_deputy(const std::function<void()>& region) {
  if (deputy == nullptr) deputy = new Deputy;
  return deputy->start(region);
}

}  // namespace sixlr::detail
