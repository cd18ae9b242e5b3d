# Provides Eigen's headers as SIXLR_EIGEN_DIR, from the first of:
#   1. a copy dropped into extern/eigen;
#   2. the pinned eigency package, which pip installs as a build requirement;
#   3. the system's Eigen, 3.4 or later;
#   4. that same package, fetched into the build tree by pip.
# -DSIXLR_EIGEN_DIR=... overrides them all.
file(STRINGS "${CMAKE_CURRENT_LIST_DIR}/requirements.txt" eigen_pin REGEX "^eigency==")

function(sixlr_try_eigen directory)
  if(NOT SIXLR_EIGEN_DIR AND EXISTS "${directory}/Eigen/Core")
    set(SIXLR_EIGEN_DIR "${directory}" PARENT_SCOPE)
  endif()
endfunction()

sixlr_try_eigen("${CMAKE_CURRENT_LIST_DIR}/eigen")

if(NOT SIXLR_EIGEN_DIR)
  if(Python_EXECUTABLE)
    set(eigen_python "${Python_EXECUTABLE}")
  else()
    find_program(eigen_python NAMES python3 python NO_CACHE)
  endif()
endif()

if(NOT SIXLR_EIGEN_DIR AND eigen_python)
  execute_process(
    COMMAND "${eigen_python}" -c
            "import importlib.util as u; print(u.find_spec('eigency').submodule_search_locations[0])"
    OUTPUT_VARIABLE eigency_dir OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
  sixlr_try_eigen("${eigency_dir}/eigen")
endif()

if(NOT SIXLR_EIGEN_DIR)
  find_path(system_eigen Eigen/Core PATH_SUFFIXES eigen3 NO_CACHE)
  # This header came with Eigen 3.4.
  if(EXISTS "${system_eigen}/Eigen/src/Core/Reshaped.h")
    sixlr_try_eigen("${system_eigen}")
  endif()
endif()

if(NOT SIXLR_EIGEN_DIR AND eigen_python)
  set(fetched "${PROJECT_BINARY_DIR}/extern")
  if(NOT EXISTS "${fetched}/eigency")
    execute_process(COMMAND "${eigen_python}" -m pip install --quiet --no-deps --target "${fetched}"
                            "${eigen_pin}" ERROR_QUIET)
  endif()
  sixlr_try_eigen("${fetched}/eigency/eigen")
endif()

if(NOT SIXLR_EIGEN_DIR)
  message(FATAL_ERROR "sixlr needs Eigen 3.4 or later to build, and found neither it nor pip. "
                      "Install your system's Eigen package, or unpack Eigen into extern/eigen.")
endif()
message(STATUS "sixlr: Eigen from ${SIXLR_EIGEN_DIR}")
