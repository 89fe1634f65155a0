# The client library, the file formats and the command line.
add_subdirectory(formats)
if(TARGET wpmm::embedded)
  add_subdirectory(cli)
endif()
