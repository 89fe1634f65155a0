# find_package(wpmm) gives wpmm::client and wpmm::solver.

include(CMakeFindDependencyMacro)
find_dependency(Threads)
find_dependency(ZLIB)
find_dependency(absl CONFIG)
find_package(Protobuf CONFIG QUIET)
if(NOT Protobuf_FOUND)
  find_dependency(Protobuf)
endif()
find_dependency(gRPC CONFIG)
find_dependency(Eigen3 CONFIG)
find_dependency(hwy CONFIG)
find_dependency(PkgConfig)
pkg_check_modules(OpenBLAS REQUIRED IMPORTED_TARGET openblas)

include(${CMAKE_CURRENT_LIST_DIR}/wpmm-targets.cmake)
