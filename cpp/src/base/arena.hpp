#pragma once

#include <cstddef>
#include <mutex>

#include "base/non_copyable.hpp"

namespace sixlr::detail {

/// Lays matrices out one after another, in chunks that are freed once all of theirs are. Among
/// malloc's short-lived blocks, long-lived ones of rising sizes would leave a third of it unused.
/// The matrices may outlive it.
class Arena : NonCopyable {
 public:
  /// While it lives, this thread's new matrices come from the arena.
  class Use : NonCopyable {
   public:
    explicit Use(Arena& arena);
    ~Use();
  };

  struct Chunk;

  ~Arena();

 private:
  friend void* take_from(Arena& arena, std::size_t bytes);

  std::mutex mutex_;
  Chunk* chunk_ = nullptr;
  std::size_t size_ = 0;
  std::size_t used_ = 0;
};

/// Gives the free pages amid malloc's blocks back to the system, where that can be done.
void release_free_pages();

}  // namespace sixlr::detail
