# The client library, the file formats and the command line.
add_subdirectory(cpp)
add_subdirectory(formats)
if(WPMM_CODEC_LINKS)
  add_subdirectory(cli)
endif()
