#include "sixlr/config.hpp"

#include "base/run.hpp"
#include "simd/routines.hpp"

namespace sixlr {

Config config() {
  Config result;
  result.version = SIXLR_VERSION;
  result.isa = detail::instruction_set().name;
  for (const detail::InstructionSet& set : detail::available_instruction_sets()) {
    result.available_isas.emplace_back(set.name);
  }
  result.openmp = detail::has_openmp();
  result.threads = detail::default_threads();
  result.eigen = detail::instruction_set().eigen_version;
  result.compiler = SIXLR_COMPILER;
  return result;
}

}  // namespace sixlr
