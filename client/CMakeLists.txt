# The client library, the file formats and the command line.
add_subdirectory(formats)
