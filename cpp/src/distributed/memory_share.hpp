#pragma once

#include "base/memory_limits.hpp"
#include "distributed/communicator.hpp"

namespace sixlr::detail {

/// Collective: divides each memory limit among the processes that are under it.
inline MemoryShare share_memory(const Communicator& comm) {
  const std::vector<MemoryLimit> own = memory_limits();
  std::vector<std::uint64_t> keys;
  const auto most = static_cast<std::size_t>(comm.maximum(static_cast<double>(own.size())));
  for (std::size_t k = 0; k < most; ++k) {
    const auto key = static_cast<Index>(k < own.size() ? own[k].key : 0);
    const std::vector<Index> all = comm.exchange(std::vector<Index>(comm.size(), key));
    keys.insert(keys.end(), all.begin(), all.end());
  }
  return MemoryShare(std::move(keys));
}

}  // namespace sixlr::detail
