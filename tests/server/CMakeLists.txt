# Tests of server/.

# The scheduler and the store, with neither gRPC nor the solver, so that they can
# run under ThreadSanitizer.
wpmm_executable(
  jobs_test
  SOURCES jobs/history_test.cc jobs/machine_test.cc jobs/scheduler_test.cc jobs/trail_test.cc
          store/durable_jobs_test.cc store/store_test.cc
  LINK wpmm::store GTest::gmock GTest::gtest_main)
target_compile_definitions(jobs_test PRIVATE WPMM_STORE_FIXTURES="${CMAKE_CURRENT_SOURCE_DIR}/store")
gtest_discover_tests(
  jobs_test TEST_FILTER "-*/Postgres" NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST
  PROPERTIES TIMEOUT 300 LABELS jobs_test)
# pg_virtualenv starts a throwaway cluster around its command.
add_test(NAME Store.OnPostgres COMMAND pg_virtualenv -t $<TARGET_FILE:jobs_test>
                                       --gtest_filter=*/Postgres)
set_tests_properties(Store.OnPostgres PROPERTIES TIMEOUT 300 LABELS jobs_test)
# Only Debian and its relatives have it.
if(NOT EXISTS /etc/debian_version)
  set_tests_properties(Store.OnPostgres PROPERTIES DISABLED ON)
endif()

wpmm_test(
  service_test
  SOURCES codec/codec_test.cc rpc/access_test.cc rpc/chunks_test.cc rpc/service_test.cc web/view_test.cc
  LINK wpmm::client wpmm::codec wpmm::grpc wpmm::rpc wpmm::store wpmm::tokens wpmm::view)

# Optimising the tests themselves would take longer than running them.
target_compile_options(jobs_test PRIVATE -O0)
target_compile_options(service_test PRIVATE -O0)

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  wpmm_executable(
    request_fuzzer SOURCES rpc/request_fuzzer.cc LINK wpmm::codec wpmm::rpc -fsanitize=fuzzer)
  set_target_properties(request_fuzzer PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
