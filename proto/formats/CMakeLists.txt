find_package(ZLIB REQUIRED)
find_package(FastFloat CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libzip REQUIRED IMPORTED_TARGET libzip)

# libmatio is loaded at run time, under the name of the version compiled against.
find_library(WPMM_MATIO matio REQUIRED)
file(REAL_PATH ${WPMM_MATIO} matio_file)
string(REGEX MATCH "libmatio\\.so\\.[0-9]+" matio_name ${matio_file})

wpmm_library(
  formats
  SOURCES arrays.cc cbf.cc cbf_model.cc cells.cc csv.cc graph.cc input.cc mat.cc matrix_market.cc
          names.cc npy.cc npz.cc output_file.cc read.cc request.cc scanner.cc sdp_terms.cc sdpa.cc
          sedumi.cc solution.cc table.cc write.cc
  PUBLIC wpmm::proto absl::flat_hash_map absl::statusor absl::strings
  PRIVATE absl::cleanup FastFloat::fast_float PkgConfig::libzip ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_compile_definitions(wpmm_formats PRIVATE WPMM_MATIO_LIBRARY="${matio_name}")
# One batch: its files share all of their heavy headers.
set_target_properties(wpmm_formats PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
