#include <cstdlib>
#include <string>

#include "base/require.hpp"
#include "simd/routines.hpp"

namespace sixlr::detail {

#define SIXLR_INSTRUCTION_SET(isa)                                            \
  InstructionSet {                                                            \
    #isa, &isa::kRealRoutines, &isa::kComplexRoutines, &isa::kPackedRoutines, \
        &isa::kKernelRoutines, &isa::kGeometryRoutines, isa::kEigenVersion    \
  }

std::vector<InstructionSet> available_instruction_sets() {
  std::vector<InstructionSet> sets;
#ifndef SIXLR_OMITS_BASELINE
  sets.push_back(SIXLR_INSTRUCTION_SET(baseline));
#endif
#ifdef SIXLR_HAS_AVX2
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back(SIXLR_INSTRUCTION_SET(avx2));
  }
#endif
#ifdef SIXLR_HAS_AVX512
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    sets.push_back(SIXLR_INSTRUCTION_SET(avx512));
  }
#endif
  return sets;
}

const InstructionSet& instruction_set() {
  static const InstructionSet chosen = [] {
    const std::vector<InstructionSet> sets = available_instruction_sets();
    require(!sets.empty(), "this build is for a newer CPU: build it with SIXLR_ISAS=all");
    const char* forced = std::getenv("SIXLR_ISA");
    if (forced == nullptr || *forced == '\0') return sets.back();
    std::string names;
    for (const InstructionSet& set : sets) {
      if (std::string(forced) == set.name) return set;
      names += (names.empty() ? "" : ", ") + std::string(set.name);
    }
    reject("SIXLR_ISA is '", forced, "', but this build and CPU offer only: ", names);
  }();
  return chosen;
}

}  // namespace sixlr::detail
