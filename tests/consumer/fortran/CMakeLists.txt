cmake_minimum_required(VERSION 3.21...4.0)
project(sixlr_fortran LANGUAGES Fortran)

find_package(sixlr REQUIRED)
find_package(OpenMP REQUIRED)
add_executable(messages "${sixlr_FORTRAN_MODULE}" support.f90 messages.f90 kernels.f90 blocks.f90
                        main.f90)
target_link_libraries(messages PRIVATE sixlr::c OpenMP::OpenMP_Fortran)
