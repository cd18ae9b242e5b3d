# cmake -S . -B build -DCMAKE_PREFIX_PATH=<where sixlr is installed>
# cmake --build build && build/cpp_bem
cmake_minimum_required(VERSION 3.21...4.0)
project(cpp_bem LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()

find_package(sixlr REQUIRED)
add_executable(cpp_bem main.cpp block_tree.cpp gmres.cpp mesh.cpp near_field.cpp single_layer.cpp)
target_link_libraries(cpp_bem PRIVATE sixlr::sixlr)

option(CPP_BEM_OPENMP "Assemble the blocks in parallel, where the compiler has OpenMP" ON)
if(CPP_BEM_OPENMP)
  find_package(OpenMP COMPONENTS CXX)
  if(OpenMP_CXX_FOUND)
    target_link_libraries(cpp_bem PRIVATE OpenMP::OpenMP_CXX)
  endif()
endif()
