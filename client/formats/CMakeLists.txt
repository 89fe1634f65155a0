find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)
find_package(FastFloat CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(expat REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(libarchive REQUIRED IMPORTED_TARGET libarchive)
pkg_check_modules(libre2 REQUIRED IMPORTED_TARGET re2)
pkg_check_modules(uchardet REQUIRED IMPORTED_TARGET uchardet)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)

# libmatio is loaded at run time, under the name of the version compiled against.
find_library(WPMM_MATIO matio REQUIRED)
file(REAL_PATH ${WPMM_MATIO} matio_file)
string(REGEX MATCH "libmatio\\.so\\.[0-9]+" matio_name ${matio_file})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
wpmm_library(
  formats
  SOURCES ${sources}
  PUBLIC wpmm::results absl::flat_hash_map absl::statusor absl::strings
  PRIVATE absl::flat_hash_set absl::time FastFloat::fast_float Iconv::Iconv PkgConfig::expat
          PkgConfig::libarchive PkgConfig::libre2 PkgConfig::uchardet PkgConfig::utf8proc ZLIB::ZLIB
          ${CMAKE_DL_LIBS})
target_compile_definitions(wpmm_formats PRIVATE WPMM_MATIO_LIBRARY="${matio_name}")
# One batch: its files share all of their heavy headers.
set_target_properties(wpmm_formats PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
