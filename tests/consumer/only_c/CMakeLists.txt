# A host that has a C++ compiler without OpenMP, and wants only the C library.
cmake_minimum_required(VERSION 3.21...4.0)
project(sixlr_only_c LANGUAGES C CXX)

set(CMAKE_DISABLE_FIND_PACKAGE_OpenMP ON)
find_package(sixlr REQUIRED COMPONENTS c)
add_executable(c_host ../c_host.c)
target_link_libraries(c_host PRIVATE sixlr::c m)
