find_package(CLI11 CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)

wpmm_executable(
  wpmm
  SOURCES command.cc
          connection.cc
          main.cc
          problem.cc
          problem_flags.cc
          progress.cc
          result.cc
          sets.cc
          solve_command.cc
          startup.cc
  LINK wpmm::client wpmm::embedded wpmm::formats absl::str_format CLI11::CLI11
       nlohmann_json::nlohmann_json)
target_compile_definitions(wpmm PRIVATE WPMM_VERSION="${PROJECT_VERSION}")
wpmm_link_statically(wpmm)
