# A host program's view of sixlr: the package, the public headers, and nothing else.
cmake_minimum_required(VERSION 3.21...4.0)
project(sixlr_consumer LANGUAGES CXX)

set(SIXLR_SOURCE_DIR "" CACHE PATH "Build sixlr from these sources, in place of find_package")
set(EIGEN_DIR "" CACHE PATH "Eigen's headers, for the test of a host that has its own")

if(SIXLR_SOURCE_DIR)
  add_subdirectory("${SIXLR_SOURCE_DIR}" sixlr)
else()
  find_package(sixlr REQUIRED)
endif()
find_package(OpenMP COMPONENTS CXX)
enable_testing()

function(add_consumer name)
  add_executable(${name} ${ARGN})
  target_include_directories(${name} PRIVATE "${PROJECT_SOURCE_DIR}")
  target_link_libraries(${name} PRIVATE sixlr::sixlr)
  add_test(NAME ${name} COMMAND ${name})
endfunction()

add_consumer(host host.cpp kernels.cpp threads.cpp views.cpp)

include(extract_code.cmake)
extract_code("${PROJECT_SOURCE_DIR}/../../docs/embedding.md" includes statements)
configure_file(embedding.cpp.in embedding.cpp @ONLY)
add_consumer(embedding "${PROJECT_BINARY_DIR}/embedding.cpp")

extract_code("${PROJECT_SOURCE_DIR}/../../docs/cpp.md" includes statements)
configure_file(reference.cpp.in reference.cpp @ONLY)
add_consumer(reference "${PROJECT_BINARY_DIR}/reference.cpp")

if(OpenMP_CXX_FOUND)
  target_link_libraries(host PRIVATE OpenMP::OpenMP_CXX)
  target_link_libraries(embedding PRIVATE OpenMP::OpenMP_CXX)
endif()

if(EIGEN_DIR)
  add_consumer(own_eigen own_eigen.cpp)
  target_include_directories(own_eigen SYSTEM PRIVATE "${EIGEN_DIR}")
  # Without inlining, each of Eigen's functions is a weak symbol that could displace the library's.
  target_compile_options(own_eigen PRIVATE -march=native -O0)
  # The widest path may share the host's alignment, and the baseline does not.
  add_test(NAME own_eigen_baseline COMMAND own_eigen)
  set_tests_properties(own_eigen_baseline PROPERTIES ENVIRONMENT SIXLR_ISA=baseline)
else()
  message(STATUS "EIGEN_DIR is not set, so the own_eigen tests are left out")
endif()
