find_package(hwy CONFIG REQUIRED)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
wpmm_test(solver_test SOURCES ${sources} LINK wpmm::solver hwy::hwy Threads::Threads)
# The tests spend their time in the solver and in the references, which are
# optimised; for the rest, a quick build matters more.
target_compile_options(solver_test PRIVATE -O0)
set_target_properties(solver_test PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
set_source_files_properties(
  support/reference.cc PROPERTIES COMPILE_OPTIONS -O1 SKIP_UNITY_BUILD_INCLUSION ON)
