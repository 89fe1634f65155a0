wpmm_library(
  rpc
  SOURCES address.cc rpc_server.cc solver_service.cc upload.cc
  PUBLIC wpmm::jobs
  PRIVATE wpmm::grpc)

find_package(OpenSSL REQUIRED)
wpmm_library(
  tokens
  SOURCES tokens.cc
  PUBLIC wpmm::wire
  PRIVATE absl::strings OpenSSL::Crypto)
