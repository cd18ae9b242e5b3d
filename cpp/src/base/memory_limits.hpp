// What the system lets this process allocate. Only Linux tells.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "base/non_copyable.hpp"

namespace sixlr::detail {

/// The machine's memory, or a control group's.
struct MemoryLimit {
  std::uint64_t key = 0;  ///< The same in all processes under this limit, and never 0.
  double free_bytes = 0;
};

/// The machine's, and then those of this process's control groups and their ancestors, of version 1
/// or 2, that have one. `root` is put before every path.
std::vector<MemoryLimit> memory_limits(const std::string& root = "");

/// While it lives, each limit is divided among the processes that allocate in step with this one.
class MemoryShare : NonCopyable {
 public:
  /// The keys of the limits of all those processes, this one included.
  explicit MemoryShare(std::vector<std::uint64_t> keys);
  ~MemoryShare();

 private:
  std::vector<std::uint64_t> keys_;
};

/// Infinite where there is no limit.
double free_address_space(const std::string& root = "");

/// Under all limits, and that on the address space. Infinite where the system does not tell.
double available_bytes(const std::string& root = "");

}  // namespace sixlr::detail
