# The headers, the library and the CMake package. In a wheel they go inside the Python package.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

if(SKBUILD)
  set(include_dir sixlr/include)
  set(library_dir sixlr/lib)
  set(notice_dir sixlr/licenses)
else()
  set(include_dir "${CMAKE_INSTALL_INCLUDEDIR}")
  set(library_dir "${CMAKE_INSTALL_LIBDIR}")
  set(notice_dir "${CMAKE_INSTALL_DOCDIR}")
endif()
set(package_dir "${library_dir}/cmake/sixlr")

install(TARGETS sixlr EXPORT sixlrTargets ARCHIVE DESTINATION "${library_dir}"
        INCLUDES DESTINATION "${include_dir}")
install(DIRECTORY cpp/include/sixlr DESTINATION "${include_dir}")
install(EXPORT sixlrTargets NAMESPACE sixlr:: DESTINATION "${package_dir}")

configure_package_config_file(cmake/sixlrConfig.cmake.in sixlrConfig.cmake
                              INSTALL_DESTINATION "${package_dir}")
write_basic_package_version_file(sixlrConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES "${PROJECT_BINARY_DIR}/sixlrConfig.cmake"
              "${PROJECT_BINARY_DIR}/sixlrConfigVersion.cmake" cmake/sixlrMpi.cmake
        DESTINATION "${package_dir}")

file(GLOB eigen_notices "${SIXLR_EIGEN_DIR}/COPYING.*")
install(FILES extern/NOTICE.md ${eigen_notices} DESTINATION "${notice_dir}")
