# The solver: no gRPC, protobuf or files.
