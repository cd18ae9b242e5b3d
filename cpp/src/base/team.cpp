#include "base/team.hpp"

#include <algorithm>
#include <cctype>
#include <cstdlib>
#include <mutex>
#include <string_view>
#include <vector>

#include "base/memory_limits.hpp"

#ifndef _WIN32
#include <pthread.h>
#endif

namespace sixlr::detail {
namespace {

// OpenMP keeps the threads of each thread's last team, and ends the others.
thread_local int last_wanted = 1;
thread_local int last_team = 1;

#ifndef _WIN32
/// As OMP_STACKSIZE is specified: a number with one of the units B, K, M and G, by default K.
std::size_t stack_bytes_in(const char* variable) {
  const char* setting = std::getenv(variable);
  if (setting == nullptr) return 0;
  char* unit = nullptr;
  const std::size_t number = std::strtoull(setting, &unit, 10);
  while (*unit == ' ') ++unit;
  const std::size_t power = std::string_view("BKMG").find(static_cast<char>(std::toupper(*unit)));
  return number << 10 * (power == std::string_view::npos ? 1 : power);
}

/// How many threads with OpenMP's stacks can run at once, up to `count`.
int count_startable(int count) {
  constexpr double kArenaBytes = 64 << 20;  // What GNU malloc reserves for a thread.
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  for (const char* variable : {"GOMP_STACKSIZE", "OMP_STACKSIZE"})
    pthread_attr_setstacksize(&attributes, stack_bytes_in(variable));  // It refuses 0.
  std::size_t stack = 0;
  pthread_attr_getstacksize(&attributes, &stack);
  const double room = free_address_space() / (static_cast<double>(stack) + kArenaBytes);
  std::vector<pthread_t> threads(static_cast<std::size_t>(std::min<double>(count, room)));

  auto wait = [](void* gate) -> void* {
    const std::scoped_lock passed(*static_cast<std::mutex*>(gate));
    return nullptr;
  };
  std::mutex gate;
  std::size_t started = 0;
  gate.lock();
  while (started < threads.size() &&
         pthread_create(&threads[started], &attributes, wait, &gate) == 0)
    ++started;
  gate.unlock();
  for (std::size_t k = 0; k < started; ++k) pthread_join(threads[k], nullptr);
  pthread_attr_destroy(&attributes);
  return static_cast<int>(started);
}
#else
int count_startable(int count) { return count; }
#endif

}  // namespace

int team_size(int wanted) {
  if (wanted > last_wanted) last_team += count_startable(2 * (wanted - last_team)) / 2;
  last_wanted = wanted;
  return last_team = std::min(last_team, wanted);
}

void forget_team() noexcept { last_wanted = last_team = 1; }

}  // namespace sixlr::detail
