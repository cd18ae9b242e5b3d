find_package(doctest 2.4.9 QUIET)
if(NOT doctest_FOUND)
  message(FATAL_ERROR "The C++ tests need doctest 2.4.9 or later. Install your system's package; "
                      "on Debian and Ubuntu it is doctest-dev.")
endif()

# All headers in one file, which fails to compile if two use a name for different things.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE "${sixlr_SOURCE_DIR}/cpp/src" "${sixlr_SOURCE_DIR}/cpp/src/*.hpp")
set(includes "")
foreach(header IN LISTS headers)
  file(STRINGS "${sixlr_SOURCE_DIR}/cpp/src/${header}" per_isa REGEX "^namespace .*SIXLR_ISA")
  if(NOT per_isa)
    string(APPEND includes "#include \"${header}\"\n")
  endif()
endforeach()
file(CONFIGURE OUTPUT all_headers.cpp CONTENT "${includes}")

file(GLOB test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(sixlr_tests ${test_sources} "${CMAKE_CURRENT_BINARY_DIR}/all_headers.cpp")
sixlr_configure(sixlr_tests)
target_link_libraries(sixlr_tests PRIVATE sixlr doctest::doctest)
if(NOT MSVC)
  target_compile_options(sixlr_tests PRIVATE -O1) # Assertions are slow to optimise.
endif()

if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  # So that a test can count the calls of malloc and of operator new.
  target_link_options(sixlr_tests PRIVATE LINKER:--wrap=malloc,--wrap=_Znwm)
  target_compile_definitions(sixlr_tests PRIVATE SIXLR_WRAPS_ALLOCATION)
endif()

# The program exits with 77 where the CPU lacks the path.
foreach(isa IN ITEMS baseline avx2 avx512)
  add_test(NAME core_${isa} COMMAND sixlr_tests)
  set_tests_properties(core_${isa} PROPERTIES ENVIRONMENT SIXLR_ISA=${isa} SKIP_RETURN_CODE 77)
  # Sanitizers keep functions from being inlined, and add symbols of their own.
  if(TARGET sixlr_${isa} AND CMAKE_SYSTEM_NAME STREQUAL "Linux" AND NOT CMAKE_CXX_FLAGS MATCHES "sanitize")
    add_test(NAME symbols_${isa}
             COMMAND "${CMAKE_COMMAND}" "-DNM=${CMAKE_NM}" -DISA=${isa}
                     "-DOBJECTS=$<TARGET_OBJECTS:sixlr_${isa}>"
                     -P "${CMAKE_CURRENT_SOURCE_DIR}/check_symbols.cmake")
  endif()
endforeach()
