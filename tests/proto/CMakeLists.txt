wpmm_test(
  formats_test
  SOURCES formats/cone_programs_test.cc formats/csv_test.cc formats/graph_test.cc
          formats/input_test.cc formats/judging_test.cc formats/lists_test.cc
          formats/mutation_test.cc formats/parsers.cc formats/sdpa_test.cc formats/write_test.cc
  LINK wpmm::formats ZLIB::ZLIB)
# These tests take longer to optimise than to run.
target_compile_options(formats_test PRIVATE -O0)

# scripts/fuzz-formats builds and runs this.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  wpmm_executable(
    formats_fuzzer SOURCES formats/fuzzer.cc formats/parsers.cc LINK wpmm::formats -fsanitize=fuzzer)
  set_target_properties(formats_fuzzer PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
