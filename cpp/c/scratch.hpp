// Memory that a thread keeps between calls, so that converting a small block allocates nothing.
#pragma once

#include <utility>

#include "base/memory.hpp"
#include "base/non_copyable.hpp"
#include "base/recycling.hpp"

namespace sixlr::c {

using detail::spare;

/// An uninitialised array. It takes the thread's spare one for this Use while it lives, so a
/// callback that calls the library again gets another.
template <class T, class Use>
class Scratch : detail::NonCopyable {
 public:
  explicit Scratch(Index size) {
    if (home_ != nullptr) values_.swap(*home_);
    values_.clear();
    values_.resize(size);
  }
  ~Scratch() {
    if (home_ != nullptr && values_.capacity() <= kMostBytes / sizeof(T)) values_.swap(*home_);
  }

  [[nodiscard]] T* data() { return values_.data(); }

 private:
  using Values = std::vector<T, detail::Uninitialized<T>>;
  /// A larger array takes far longer to fill than to allocate, and is not kept.
  static constexpr std::size_t kMostBytes = std::size_t{1} << 20;

  Values* home_ = spare<Values, Use>();
  Values values_;
};

}  // namespace sixlr::c
