# The headers, the libraries, and their packages for CMake and pkg-config.
# In a wheel they go inside the Python package.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

if(SKBUILD)
  set(include_dir sixlr/include)
  set(library_dir sixlr/lib)
  set(runtime_dir sixlr/lib)
  set(notice_dir sixlr/licenses)
else()
  set(include_dir "${CMAKE_INSTALL_INCLUDEDIR}")
  set(library_dir "${CMAKE_INSTALL_LIBDIR}")
  set(runtime_dir "${CMAKE_INSTALL_BINDIR}")
  set(notice_dir "${CMAKE_INSTALL_DOCDIR}")
endif()
set(package_dir "${library_dir}/cmake/sixlr")

install(TARGETS sixlr EXPORT sixlrTargets ARCHIVE DESTINATION "${library_dir}"
        INCLUDES DESTINATION "${include_dir}")
install(DIRECTORY cpp/include/sixlr DESTINATION "${include_dir}")
install(EXPORT sixlrTargets NAMESPACE sixlr:: DESTINATION "${package_dir}")
# On Windows, the DLL is the RUNTIME and its import library the ARCHIVE.
install(TARGETS sixlr_c EXPORT sixlrCTargets LIBRARY DESTINATION "${library_dir}"
        RUNTIME DESTINATION "${runtime_dir}" ARCHIVE DESTINATION "${library_dir}"
        INCLUDES DESTINATION "${include_dir}")
install(EXPORT sixlrCTargets NAMESPACE sixlr:: DESTINATION "${package_dir}")

# Its paths are relative, since a wheel may be installed anywhere.
cmake_path(APPEND CMAKE_INSTALL_PREFIX "${library_dir}" pkgconfig OUTPUT_VARIABLE pkgconfig_dir)
cmake_path(APPEND CMAKE_INSTALL_PREFIX "${include_dir}" OUTPUT_VARIABLE include_from_pkgconfig)
cmake_path(RELATIVE_PATH include_from_pkgconfig BASE_DIRECTORY "${pkgconfig_dir}")
configure_file(cmake/sixlr.pc.in sixlr.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/sixlr.pc" DESTINATION "${library_dir}/pkgconfig")

configure_package_config_file(cmake/sixlrConfig.cmake.in sixlrConfig.cmake
                              INSTALL_DESTINATION "${package_dir}" PATH_VARS include_dir)
# This is right only as long as every release keeps the interface of all earlier ones.
write_basic_package_version_file(sixlrConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/sixlrConfig.cmake"
              "${PROJECT_BINARY_DIR}/sixlrConfigVersion.cmake" cmake/sixlrMpi.cmake
        DESTINATION "${package_dir}")

file(GLOB eigen_notices "${SIXLR_EIGEN_DIR}/COPYING.*")
install(FILES extern/NOTICE.md ${eigen_notices} DESTINATION "${notice_dir}")
if(SIXLR_PYTHON)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "from importlib.metadata import files; print(*(f.locate() for f in files('pybind11') if f.name == 'LICENSE'), sep=';', end='')"
    OUTPUT_VARIABLE pybind11_licences ERROR_QUIET)
  if(pybind11_licences)
    list(GET pybind11_licences 0 pybind11_licence)
    install(FILES "${pybind11_licence}" DESTINATION "${notice_dir}" RENAME LICENSE.pybind11)
  else()
    message(WARNING "pybind11's licence text was not found. Do not distribute this build without it.")
  endif()
endif()
