add_library(wpmm_codec INTERFACE)
add_library(wpmm::codec ALIAS wpmm_codec)
target_link_libraries(wpmm_codec INTERFACE wpmm::proto absl::statusor)
