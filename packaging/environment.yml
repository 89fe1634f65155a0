# What a build of wpmm and its C++ tests needs, from conda-forge. See docs/install.md.
name: wpmm
channels:
  - conda-forge
  - nodefaults
dependencies:
  - c-compiler
  - cli11
  - cmake
  - cpp-httplib
  - cxx-compiler
  - eigen
  - expat
  - fast_float
  - gmock
  - gtest
  - libabseil
  - libarchive
  - libgrpc
  - libhwy
  - libiconv
  - libmatio
  - libpq
  - libprotobuf
  - libsqlite
  - libutf8proc
  - libzip
  - ninja
  - nlohmann_json
  - nodejs # Its npm fetches Chart.js, which conda-forge does not have.
  - openblas
  - openssl
  - pkg-config
  - prometheus-cpp
  - re2
  - spdlog
  - spectralib
  - uchardet
  - zlib
