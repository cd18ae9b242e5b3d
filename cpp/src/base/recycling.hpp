// Work space that a thread keeps from one call to the next.
#pragma once

#include <array>
#include <memory>

#include "base/matrix.hpp"

namespace sixlr::detail {

/// The calling thread's Value for this Use. Null once the thread has destroyed it, as the main one
/// has before the host's exit handlers run.
template <class Value, class Use = void>
Value* spare() noexcept {
  thread_local bool is_gone = false;
  struct Holder {
    Value value;
    ~Holder() { is_gone = true; }
  };
  if (is_gone) return nullptr;
  thread_local Holder holder;
  return &holder.value;
}

/// Work tells its size by `entries()`.
template <class Work>
class Recycling {
 public:
  struct GiveBack {
    /// A large one is freed: beside its work, allocating it again costs little.
    void operator()(Work* work) const noexcept {
      std::unique_ptr<Work> owned(work);
      auto* spares = spare<Spares>();
      if (spares == nullptr || work->entries() > tuning::kBatchEntries) return;
      for (std::unique_ptr<Work>& place : *spares) {
        if (!place) std::swap(place, owned);
      }
    }
  };

  /// The one that this thread gave back last, or else a new one. So each keeps its use and size.
  static std::unique_ptr<Work, GiveBack> take() {
    if (auto* spares = spare<Spares>()) {
      for (auto place = spares->rbegin(); place != spares->rend(); ++place) {
        if (*place) return std::unique_ptr<Work, GiveBack>(place->release());
      }
    }
    return std::unique_ptr<Work, GiveBack>(new Work());
  }

 private:
  // A result may live until the next is made, and callers nest.
  using Spares = std::array<std::unique_ptr<Work>, 3>;
};

/// A matrix to be resized and used for a moment.
template <class T>
using Scratch = std::unique_ptr<Matrix<T>, typename Recycling<Matrix<T>>::GiveBack>;

template <class T>
Scratch<T> take_scratch() {
  return Recycling<Matrix<T>>::take();
}

}  // namespace sixlr::detail
