# The client library and the command line.
add_subdirectory(cpp)
add_subdirectory(cli)
