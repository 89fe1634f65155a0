# `cmake --install` and the Debian package. The component "runtime" is the two
# programs; "development" is the libraries, their headers and the .proto files.

include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

install(TARGETS wpmm wpmm-server COMPONENT runtime)
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright COMPONENT runtime)

# Headers include each other by their paths in the repository, so they keep
# those paths below a folder of their own.
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/wpmm)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/wpmm)
install(
  TARGETS wpmm_client wpmm_grpc wpmm_proto wpmm_solver wpmm_wire
  EXPORT wpmm-targets
  ARCHIVE COMPONENT development
  INCLUDES DESTINATION ${headers})
install(EXPORT wpmm-targets NAMESPACE wpmm:: DESTINATION ${package} COMPONENT development)
install(FILES client/cpp/client.h DESTINATION ${headers}/client/cpp COMPONENT development)
install(
  DIRECTORY solver ${PROJECT_BINARY_DIR}/generated/wpmm
  DESTINATION ${headers}
  COMPONENT development
  FILES_MATCHING PATTERN *.h)
install(DIRECTORY proto/wpmm DESTINATION ${headers} COMPONENT development)

write_basic_package_version_file(
  ${PROJECT_BINARY_DIR}/wpmm-config-version.cmake COMPATIBILITY SameMinorVersion)
install(
  FILES cmake/wpmm-config.cmake ${PROJECT_BINARY_DIR}/wpmm-config-version.cmake
  DESTINATION ${package}
  COMPONENT development)

# The unit names /usr/bin, so only the Debian package has it.
install(
  FILES packaging/wpmm-server.service
  DESTINATION /lib/systemd/system
  COMPONENT systemd
  EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_COMPONENTS_ALL runtime systemd)
set(CPACK_COMPONENTS_GROUPING ALL_COMPONENTS_IN_ONE)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The wpmm project")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION math)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "The server wpmm-server, its systemd unit, and the command line wpmm.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Loaded at run time, where dpkg-shlibdeps cannot see it.
set(CPACK_DEBIAN_PACKAGE_DEPENDS libmatio11)
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${PROJECT_SOURCE_DIR}/packaging/postinst ${PROJECT_SOURCE_DIR}/packaging/prerm)
include(CPack)
