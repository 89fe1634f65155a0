wpmm_executable(service_latency SOURCES latency.cc LINK wpmm::client wpmm::grpc)
