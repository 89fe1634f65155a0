find_package(benchmark CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)

wpmm_executable(kernels_bench SOURCES kernels.cc LINK wpmm::solver hwy::hwy benchmark::benchmark)
wpmm_executable(paper_trace SOURCES paper/trace.cc LINK wpmm::solver absl::flags_parse)
add_subdirectory(service)
