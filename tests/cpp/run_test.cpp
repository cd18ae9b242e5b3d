// The parallel loops.
#include "base/run.hpp"

#include "sixlr/errors.hpp"
#include "support.hpp"

namespace sixlr::test {
namespace {

TEST_CASE("a waiting caller still polls" * doctest::skip(!has_openmp())) {
  const std::thread::id caller = std::this_thread::get_id();
  std::atomic<bool> other_started{false};
  std::atomic<bool> caller_done{false};
  int polls_since = 0;
  Run run(2, [&](std::string_view /*stage*/, double /*fraction*/) {
    return !caller_done || ++polls_since < 2;
  });
  std::this_thread::sleep_for(std::chrono::milliseconds(100));  // Past any wish to work alone.
  auto task = [&](Index /*number*/) {
    const bool is_caller = std::this_thread::get_id() == caller;
    if (!is_caller) other_started = true;
    for (int waits = 0; waits < 10'000 && !(is_caller && other_started); ++waits) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
      poll_progress();
    }
    caller_done = true;
  };
  CHECK_THROWS_AS(run.for_each(2, task), Cancelled);
}

TEST_CASE("tasks are finished in order, and none starts beyond the window") {
  constexpr Index kCount = 200;
  for (const Index window : {1, 2, 5}) {
    Run run(3);
    std::vector<Index> room(window, -1);
    std::vector<Index> finished;
    auto task = [&](Index i) {
      if (i % 7 == 0) std::this_thread::sleep_for(std::chrono::microseconds(100));
      room[i % window] = i;
    };
    run.for_each_in_order(kCount, window, task,
                          [&](Index i) { finished.push_back(room[i % window]); });
    CHECK(finished == sequence(kCount));
  }
}

TEST_CASE("a failure releases the tasks that wait for their turn") {
  Run run(3);
  auto fail = [](Index i) {
    if (i != 4) return;
    std::this_thread::sleep_for(std::chrono::milliseconds(5));
    throw std::range_error("late");
  };
  auto pass = [](Index /*number*/) {};
  CHECK_THROWS_AS(run.for_each_in_order(50, 2, fail, pass), std::range_error);
  CHECK_THROWS_AS(run.for_each_in_order(50, 2, pass, fail), std::range_error);
}

TEST_CASE("ranges cover each step once") {
  Run run(2);
  for (const Index count : {0, 1, 100'003}) {
    std::vector<int> visits(count);
    run.for_ranges(count, [&](Index first, Index end) {
      for (Index i = first; i < end; ++i) ++visits[i];
    });
    CHECK(visits == std::vector<int>(count, 1));
  }
}

}  // namespace
}  // namespace sixlr::test
