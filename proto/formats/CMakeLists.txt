find_package(ZLIB REQUIRED)
find_package(FastFloat CONFIG REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(libzip REQUIRED IMPORTED_TARGET libzip)
pkg_check_modules(expat REQUIRED IMPORTED_TARGET expat)
pkg_check_modules(utf8proc REQUIRED IMPORTED_TARGET libutf8proc)

# libmatio is loaded at run time, under the name of the version compiled against.
find_library(WPMM_MATIO matio REQUIRED)
file(REAL_PATH ${WPMM_MATIO} matio_file)
string(REGEX MATCH "libmatio\\.so\\.[0-9]+" matio_name ${matio_file})

wpmm_library(
  formats
  SOURCES archive.cc arrays.cc attributed_graph.cc cbf.cc cbf_model.cc cell_ids.cc cells.cc
          columns.cc csv.cc describe.cc edge_layout.cc edge_table.cc edges.cc foreign.cc gml.cc
          graph.cc graphml.cc grid_columns.cc grid_header.cc gset.cc input.cc list_layout.cc
          margins.cc mat.cc mat_claims.cc matrix_market.cc metis.cc names.cc npy.cc npz.cc
          numerals.cc octave.cc output_file.cc preview.cc read.cc request.cc saved_result.cc
          scanner.cc sdp_terms.cc sdpa.cc sedumi.cc series.cc solution.cc table.cc vocabulary.cc
          write.cc xlsx.cc xml.cc
  PUBLIC wpmm::proto absl::flat_hash_map absl::statusor absl::strings
  PRIVATE absl::cleanup absl::flat_hash_set absl::time FastFloat::fast_float PkgConfig::expat
          PkgConfig::libzip PkgConfig::utf8proc ZLIB::ZLIB ${CMAKE_DL_LIBS})
target_compile_definitions(wpmm_formats PRIVATE WPMM_MATIO_LIBRARY="${matio_name}")
# One batch: its files share all of their heavy headers.
set_target_properties(wpmm_formats PROPERTIES UNITY_BUILD_BATCH_SIZE 0)
