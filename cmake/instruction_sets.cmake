# Compiles the *.isa.cpp files once per instruction set, and adds the objects to a library.
include(CheckCXXSourceCompiles)
include(CheckCXXSourceRuns)

function(sixlr_add_instruction_set library isa)
  set(objects sixlr_${isa})
  add_library(${objects} OBJECT ${SIXLR_ISA_SOURCES})
  sixlr_configure(${objects} VECTOR_LOOPS)
  target_include_directories(${objects} SYSTEM PRIVATE "${SIXLR_EIGEN_DIR}")
  # Renaming Eigen's namespace keeps each copy's symbols apart from the others' and the host's.
  # Its special AVX-512 kernels are for large products, and are very slow to compile.
  target_compile_definitions(
    ${objects} PRIVATE SIXLR_ISA=${isa} Eigen=sixlr_eigen_${isa} EIGEN_DONT_PARALLELIZE
                       EIGEN_MPL2_ONLY EIGEN_NO_DEBUG EIGEN_FAST_MATH=0
                       EIGEN_USE_AVX512_GEMM_KERNELS=0 EIGEN_USE_AVX512_TRSM_KERNELS=0)
  if(NOT MSVC)
    # Always optimised: without inlining, shared standard functions would be emitted here with AVX.
    # GCC 12 warns, wrongly, of uninitialised values in its own AVX-512 headers, and of the
    # attributes of registers that Eigen's templates take.
    target_compile_options(${objects} PRIVATE -O2 -g0 -fno-lto -Wno-uninitialized
                                                -Wno-ignored-attributes ${ARGN})
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
      target_compile_options(${objects} PRIVATE -fcx-fortran-rules -Wno-maybe-uninitialized)
    endif()
  endif()
  target_sources(${library} PRIVATE $<TARGET_OBJECTS:${objects}>)
  string(TOUPPER ${isa} name)
  set_property(SOURCE cpp/src/simd/dispatch.cpp APPEND PROPERTY COMPILE_DEFINITIONS SIXLR_HAS_${name})
endfunction()

function(sixlr_add_instruction_sets library)
  check_cxx_source_compiles("
    #if !defined(__x86_64__) || defined(_WIN32)
    #error
    #endif
    int main() { return __builtin_cpu_supports(\"avx512vl\"); }" SIXLR_CAN_DISPATCH)
  set(omits_baseline OFF)
  if(SIXLR_ISAS STREQUAL "all" OR (SIXLR_ISAS MATCHES "^native" AND CMAKE_CROSSCOMPILING))
    set(SIXLR_ISAS avx2 avx512)
  elseif(SIXLR_CAN_DISPATCH AND SIXLR_ISAS MATCHES "^native")
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"avx512vl\"); }" SIXLR_RUNS_AVX512)
    check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"fma\") || !__builtin_cpu_supports(\"avx2\"); }"
                          SIXLR_RUNS_AVX2)
    if(SIXLR_RUNS_AVX2 AND SIXLR_ISAS STREQUAL "native-only")
      set(omits_baseline ON)
    endif()
    set(SIXLR_ISAS avx2)
    if(SIXLR_RUNS_AVX512)
      set(SIXLR_ISAS avx512)
    endif()
  endif()
  if(omits_baseline)
    set_property(SOURCE cpp/src/simd/dispatch.cpp APPEND PROPERTY COMPILE_DEFINITIONS SIXLR_OMITS_BASELINE)
  else()
    sixlr_add_instruction_set(${library} baseline)
  endif()
  if(SIXLR_CAN_DISPATCH AND "avx2" IN_LIST SIXLR_ISAS)
    sixlr_add_instruction_set(${library} avx2 -mavx2 -mfma)
  endif()
  if(SIXLR_CAN_DISPATCH AND "avx512" IN_LIST SIXLR_ISAS)
    sixlr_add_instruction_set(${library} avx512 -mavx512f -mavx512dq -mavx512vl -mavx2 -mfma)
  endif()
endfunction()
