"""The messages of the API, generated from the .proto files, and the service's stub."""
