# The client library, the file formats and the command line.
add_subdirectory(cpp)
add_subdirectory(formats)
add_subdirectory(cli)
