#pragma once

#include <deque>
#include <memory>
#include <mutex>

#include "bem/integrand.hpp"

namespace sixlr::detail::bem {

struct Functions;
struct NearParts;

/// The parts of the latest operators on a space, for a sweep of frequencies. They take about as
/// much memory as a matrix, so they are kept only once they have been asked for twice.
class Sweeps {
 public:
  /// All that the parts depend on.
  struct Key {
    std::weak_ptr<const Functions> test;
    Integrand integrand;
    Both<int> orders;
    bool is_mirrored;
    double tol;
  };
  struct Found {
    bool is_repeated;
    std::shared_ptr<const NearParts> parts;
  };

  /// Makes the key the latest. `parts`, unless null, are kept for it.
  Found visit(const Key& key, std::shared_ptr<const NearParts> parts = nullptr) {
    const std::scoped_lock lock(mutex_);
    const auto old = std::find_if(latest_.begin(), latest_.end(), [&](const auto& entry) {
      const Key& known = entry.first;
      return known.test.lock() == key.test.lock() && known.orders == key.orders &&
             known.is_mirrored == key.is_mirrored && known.tol == key.tol &&
             known.integrand.has_same_parts(key.integrand);
    });
    const bool is_repeated = old != latest_.end();
    if (is_repeated && !parts) parts = old->second;
    if (is_repeated) latest_.erase(old);
    latest_.emplace_front(key, parts);
    if (latest_.size() > kLayers) latest_.pop_back();
    return {is_repeated, parts};
  }

 private:
  static constexpr std::size_t kLayers = 4;  // A system may take each as a matrix of its own.

  std::mutex mutex_;
  std::deque<std::pair<Key, std::shared_ptr<const NearParts>>> latest_;
};

}  // namespace sixlr::detail::bem
