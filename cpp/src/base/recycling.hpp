// Work space that a thread keeps from one call to the next.
#pragma once

#include <array>
#include <memory>

#include "base/non_copyable.hpp"
#include "base/tuning.hpp"

namespace sixlr::detail {

template <class Work>
class Recycling : NonCopyable {
 public:
  struct GiveBack {
    void operator()(Work* work) const noexcept { give_back(work); }
  };

  /// One that this thread has used before, or else a new one.
  static std::unique_ptr<Work, GiveBack> take() {
    for (Index k = 0; !has_ended_ && k < kSpares; ++k) {
      if (spares()[k]) return std::unique_ptr<Work, GiveBack>(spares()[k].release());
    }
    return std::unique_ptr<Work, GiveBack>(new Work());
  }

  /// A large one is freed: beside its work, allocating it again costs little.
  static void give_back(Work* work) noexcept {
    std::unique_ptr<Work> owned(work);
    if (has_ended_ || work->entries() > tuning::kBatchEntries) return;
    for (std::unique_ptr<Work>& spare : spares()) {
      if (!spare) std::swap(spare, owned);
    }
  }

 private:
  static constexpr Index kSpares = 2;  // A result may live until the next one replaces it.

  static auto& spares() {
    thread_local Recycling own;
    return own.spares_;
  }

  Recycling() = default;
  ~Recycling() { has_ended_ = true; }

  // A host's static objects may be destroyed after this thread's spares.
  static inline thread_local bool has_ended_ = false;
  std::array<std::unique_ptr<Work>, kSpares> spares_;
};

}  // namespace sixlr::detail
