# sixlr::c, a shared library that holds all of sixlr and exports only the functions of sixlr.h.
file(GLOB c_sources CONFIGURE_DEPENDS "${PROJECT_SOURCE_DIR}/cpp/c/*.cpp")
add_library(sixlr_c SHARED ${c_sources})
add_library(sixlr::c ALIAS sixlr_c)
target_link_libraries(sixlr_c PRIVATE sixlr)
target_include_directories(sixlr_c PRIVATE "${PROJECT_SOURCE_DIR}/cpp/src"
                           PUBLIC "$<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/cpp/include>")
# Every release serves the programs of all earlier ones, so the soname stays.
set_target_properties(sixlr_c PROPERTIES EXPORT_NAME c SOVERSION 1 UNITY_BUILD ON CXX_EXTENSIONS OFF
                                         WINDOWS_EXPORT_ALL_SYMBOLS ON)
if(NOT MSVC)
  # It only converts.
  target_compile_options(sixlr_c PRIVATE -O1 -Wall -Wextra -fno-fast-math
                                         $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>
                                         $<$<BOOL:${SIXLR_WERROR}>:-Werror>)
endif()
if(CMAKE_SYSTEM_NAME STREQUAL "Linux")
  # Idle threads run its code, so it must stay loaded.
  target_link_options(sixlr_c PRIVATE "LINKER:--version-script=${PROJECT_SOURCE_DIR}/cpp/c/exports.map"
                                      LINKER:-z,nodelete)
endif()
if(NOT SIXLR_INSTALL)
  set_target_properties(sixlr_c PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
set(sixlr_FORTRAN_MODULE "${PROJECT_SOURCE_DIR}/cpp/include/sixlr/sixlr.f90" CACHE INTERNAL "")
