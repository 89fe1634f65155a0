wpmm_library(
  client
  SOURCES client.cc receiver.cc retry.cc
  PUBLIC wpmm::proto absl::statusor
  PRIVATE wpmm::grpc wpmm::wire Threads::Threads)

wpmm_library(
  embedded
  SOURCES embedded.cc
  PUBLIC wpmm::client
  PRIVATE wpmm::rpc wpmm::codec wpmm::view)
