file(GLOB test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(sixlr_tests ${test_sources})
sixlr_configure(sixlr_tests)
target_link_libraries(sixlr_tests PRIVATE sixlr)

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
