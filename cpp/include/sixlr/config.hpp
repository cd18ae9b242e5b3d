#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace sixlr {

/// Told the current stage and the fraction of it that is done; returns false to cancel. It runs
/// on the calling thread only, at most about twenty times a second.
using Progress = std::function<bool(std::string_view stage, double fraction)>;

/// The options that every builder shares.
struct RunOptions {
  /// Threads for the build and for later products; 0 follows OpenMP's setting. A call from
  /// inside an active OpenMP parallel region always uses one.
  int threads = 0;
  /// Seeds all sampling. The same arguments give the same bits.
  std::uint64_t seed = 0;
  Progress progress;
};

struct Config {
  std::string version;
  std::string isa;                          ///< In use: "baseline", "avx2" or "avx512".
  std::vector<std::string> available_isas;  ///< Built in and supported by this CPU.
  bool openmp = false;
  int threads = 1;  ///< What `threads = 0` stands for.
  std::string eigen;
  std::string compiler;
};

/// How the library was built, and which code path it runs. SIXLR_ISA, read once, forces a path.
Config config();

}  // namespace sixlr
