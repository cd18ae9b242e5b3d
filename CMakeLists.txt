cmake_minimum_required(VERSION 3.21...4.0)
project(sixlr VERSION 0.1.0 LANGUAGES CXX)

option(SIXLR_OPENMP "Use threads, where the compiler has OpenMP" ON)
option(SIXLR_MPI "Define sixlr::mpi, which needs an MPI" OFF)
option(SIXLR_PYTHON "Build the Python module" OFF)
option(SIXLR_TESTS "Build the C++ tests" OFF)
option(SIXLR_INSTALL "Install the library and its CMake package" ${PROJECT_IS_TOP_LEVEL})
option(SIXLR_WERROR "Treat compiler warnings as errors" OFF)
set(SIXLR_ISAS all CACHE STRING "The x86-64 paths to build beside the baseline: all, native, none or a list; or native-only")

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

if(SIXLR_PYTHON)
  find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
endif()
include(extern/eigen.cmake)

# A built-in kernel's file needs no mention here.
file(GLOB built_in_files CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/cpp/src"
     cpp/src/kernels/built_in/*.hpp)
list(TRANSFORM built_in_files REPLACE ".+" "#include \"\\0\"\n")
string(JOIN "" built_in_includes ${built_in_files})
file(CONFIGURE OUTPUT generated/built_in_files.hpp CONTENT "${built_in_includes}")

function(sixlr_configure target)
  target_compile_features(${target} PUBLIC cxx_std_17)
  target_include_directories(${target} PRIVATE "${sixlr_SOURCE_DIR}/cpp/src"
                                               "${sixlr_SOURCE_DIR}/cpp/include"
                                               "${sixlr_BINARY_DIR}/generated")
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_EXTENSIONS OFF
                                             VISIBILITY_INLINES_HIDDEN ON)
  if(MSVC)
    target_compile_options(${target} PRIVATE /bigobj /utf-8)
  else()
    # The checks for NaN and the exact roundings must survive a host's -ffast-math.
    target_compile_options(${target} PRIVATE -Wall -Wextra -fopenmp-simd -fno-fast-math -fno-math-errno
                                             -fno-trapping-math $<$<BOOL:${SIXLR_WERROR}>:-Werror>)
  endif()
  # The hot loops need only vectors. The rest of -O3, and these passes of -O2, only take long to compile.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O2> -ftree-vectorize -fvect-cost-model=dynamic)
    if(NOT ARGN STREQUAL "VECTOR_LOOPS")
      target_compile_options(${target} PRIVATE -fno-inline-functions -fno-partial-inlining -fno-ipa-cp
                                               -fno-ipa-icf -fno-gcse -fno-schedule-insns2)
    endif()
  endif()
endfunction()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS cpp/src/*.cpp)
set(SIXLR_ISA_SOURCES ${sources})
list(FILTER SIXLR_ISA_SOURCES INCLUDE REGEX "\\.isa\\.cpp$")
list(REMOVE_ITEM sources ${SIXLR_ISA_SOURCES})

# These layers only steer the others, and compile in half the time with less optimisation.
set(steering_sources ${sources})
list(FILTER steering_sources INCLUDE REGEX "/cpp/src/(compress|distributed|io)/[^/]+$")
list(REMOVE_ITEM sources ${steering_sources})
add_library(sixlr_steering OBJECT ${steering_sources})
sixlr_configure(sixlr_steering)
target_compile_options(sixlr_steering PRIVATE $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU,Clang>>:-O1>)

add_library(sixlr STATIC ${sources} $<TARGET_OBJECTS:sixlr_steering>)
add_library(sixlr::sixlr ALIAS sixlr)
sixlr_configure(sixlr)
target_include_directories(sixlr PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>")
set_source_files_properties(
  cpp/src/simd/config.cpp PROPERTIES COMPILE_DEFINITIONS
  "SIXLR_VERSION=\"${PROJECT_VERSION}\";SIXLR_COMPILER=\"${CMAKE_CXX_COMPILER_ID} ${CMAKE_CXX_COMPILER_VERSION}\"")

# Most of a file's time goes to the standard headers, so each layer is compiled as one.
if(NOT DEFINED CMAKE_UNITY_BUILD)
  foreach(target IN ITEMS sixlr sixlr_steering)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    # GCC takes the included sources for headers, and warns of their private types.
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  endforeach()
  foreach(source IN LISTS sources steering_sources)
    string(REGEX REPLACE ".*/cpp/src/([^/]+)/.*" "\\1" layer "${source}")
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP ${layer})
  endforeach()
endif()

include(cmake/instruction_sets.cmake)
sixlr_add_instruction_sets(sixlr)

find_package(Threads REQUIRED)
target_link_libraries(sixlr PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
set(SIXLR_WITH_OPENMP OFF)
if(SIXLR_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    set(SIXLR_WITH_OPENMP ON)
    # Only run.cpp has OpenMP code; hosts get the runtime, and keep their own compiler flags.
    separate_arguments(openmp_flags NATIVE_COMMAND "${OpenMP_CXX_FLAGS}")
    set_source_files_properties(cpp/src/base/run.cpp PROPERTIES COMPILE_OPTIONS "${openmp_flags}"
                                INCLUDE_DIRECTORIES "${OpenMP_CXX_INCLUDE_DIRS}")
    target_link_libraries(sixlr INTERFACE $<LINK_ONLY:OpenMP::OpenMP_CXX>)
  endif()
endif()

include(cmake/c_interface.cmake)

if(SIXLR_MPI)
  find_package(MPI REQUIRED COMPONENTS CXX)
  set(sixlr_mpi_scope GLOBAL)
  include(cmake/sixlrMpi.cmake)
endif()

if(SIXLR_PYTHON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
  pybind11_add_module(_core NO_EXTRAS ${binding_sources})
  target_link_libraries(_core PRIVATE sixlr)
  target_include_directories(_core PRIVATE cpp/src)
  # pybind11 takes the compiler 350 MB, and each file up to 200 MB more.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  set_source_files_properties(cpp/bindings/kernels.cpp cpp/bindings/module.cpp PROPERTIES UNITY_GROUP kernels)
  set_source_files_properties(cpp/bindings/low_rank.cpp cpp/bindings/operator.cpp PROPERTIES UNITY_GROUP blocks)
  set_source_files_properties(cpp/bindings/solvers.cpp cpp/bindings/bem.cpp PROPERTIES UNITY_GROUP solvers)
  set_source_files_properties(cpp/bindings/hierarchical.cpp cpp/bindings/distributed.cpp cpp/bindings/io.cpp
                              PROPERTIES UNITY_GROUP matrices)
  if(NOT MSVC)
    target_compile_options(_core PRIVATE -O1) # The binding only converts, and is slow to optimise.
  endif()
  if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
    target_link_options(_core PRIVATE LINKER:--exclude-libs,ALL)
  endif()
  install(TARGETS _core DESTINATION sixlr)
endif()

if(SIXLR_INSTALL)
  include(cmake/install.cmake)
endif()

if(SIXLR_TESTS)
  enable_testing()
  add_subdirectory(tests/cpp)
endif()
