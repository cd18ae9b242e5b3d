# Fails if an instruction set's objects define a function that other objects could define too. The
# linker would keep one copy for all, and a CPU without AVX could be handed the AVX one.
execute_process(COMMAND "${NM}" --defined-only ${OBJECTS} OUTPUT_VARIABLE listing
                COMMAND_ERROR_IS_FATAL ANY)
string(REGEX MATCHALL " [TW] [^\n]+" shared "${listing}")
if(NOT shared)
  message(FATAL_ERROR "no functions were found in ${OBJECTS}")
endif()
# Clang's helper only calls std::terminate.
list(FILTER shared EXCLUDE REGEX "${ISA}|__clang_call_terminate")
if(shared)
  message(FATAL_ERROR "these functions are not private to ${ISA}: ${shared}")
endif()
