#include "proto/formats/read.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_join.h"
#include "proto/cpp/status_macros.h"
#include "proto/formats/arrays.h"
#include "proto/formats/cbf.h"
#include "proto/formats/cells.h"
#include "proto/formats/csv.h"
#include "proto/formats/graph.h"
#include "proto/formats/mat.h"
#include "proto/formats/matrix_market.h"
#include "proto/formats/npy.h"
#include "proto/formats/npz.h"
#include "proto/formats/sdpa.h"
#include "proto/formats/sedumi.h"
#include "proto/formats/table.h"

namespace wpmm::formats {
namespace {

bool IsBinaryArray(const Input& input) {
  return IsNpy(input) || IsZip(input) || IsMat(input);
}

absl::StatusOr<ArrayData> ParseBinaryArray(const Input& input,
                                           const ReadOptions& options) {
  if (IsMat(input)) return ParseMat(input, options);
  if (IsZip(input)) {
    const auto members = UnpackNpz(input);
    if (!members.ok()) return members.status();
    return ParseNpz(input, *members, options);
  }
  auto dense = ParseNpy(input);
  if (!dense.ok()) return dense.status();
  ArrayData data;
  *data.array.mutable_dense() = *std::move(dense);
  return data;
}

bool IsMarketFile(const Input& input) {
  return IsMatrixMarket(input) || input.extension == "mtx";
}

absl::StatusOr<ArrayData> ParseTextArray(Input& input,
                                         const ReadOptions& options) {
  if (absl::Status status = DecodeText(input); !status.ok()) return status;
  const bool detect = options.format == Format::kAuto;
  if (detect ? IsMarketFile(input) : IsMatrixMarket(input))
    return ParseMatrixMarket(input);
  const auto table = Table::Split(input, options);
  if (!table.ok()) return table.status();
  if (detect ? input.extension == "tns" || IsTensorList(*table)
             : options.format == Format::kTns)
    return ParseTns(input, *table, options);
  const auto listed =
      detect ? IsCellList(input, *table) : options.format == Format::kCells;
  if (!listed.ok()) return listed.status();
  if (*listed) return ParseCellList(input, *table, options);
  if (!detect && options.format != Format::kCsv)
    return input.Error(
        0, "an array is needed here, but --format names a graph format");
  return ParseGrid(input, *table, options);
}

absl::Status BadCell(const Input& input, const std::vector<int64_t>& index,
                     double value) {
  const std::string place =
      index.size() == 2
          ? absl::StrCat("row ", index[0], ", column ", index[1])
          : absl::StrCat("cell (", absl::StrJoin(index, ", "), ")");
  return input.Error(
      0, place, " (counting from 1) is ",
      std::isnan(value)
          ? "empty or NaN, but no cell may be missing in this problem"
          : "infinite");
}

absl::Status CheckDenseCells(const Input& input, const v1::DenseArray& dense,
                             bool allow_missing) {
  if (dense.values().empty()) return input.Error(0, "the array has no cells");
  const auto bad = std::find_if(
      dense.values().begin(), dense.values().end(), [&](double value) {
        return allow_missing ? std::isinf(value) : !std::isfinite(value);
      });
  if (bad == dense.values().end()) return absl::OkStatus();
  std::vector<int64_t> index(dense.shape_size());
  int64_t offset = bad - dense.values().begin();
  for (int axis = dense.shape_size() - 1; axis >= 0; --axis) {
    index[axis] = offset % dense.shape(axis) + 1;
    offset /= dense.shape(axis);
  }
  return BadCell(input, index, *bad);
}

// A NaN in a list is a missing cell, which the API wants left out.
absl::Status CheckListedCells(const Input& input, v1::SparseMatrix& sparse,
                              bool allow_missing) {
  if (sparse.rows() == 0 || sparse.columns() == 0)
    return input.Error(0, "the array has no cells");
  int kept = 0;
  for (int k = 0; k < sparse.values_size(); ++k) {
    const double value = sparse.values(k);
    if (std::isnan(value) && allow_missing) continue;
    if (!std::isfinite(value))
      return BadCell(input,
                     {sparse.row_indices(k) + 1, sparse.column_indices(k) + 1},
                     value);
    sparse.set_row_indices(kept, sparse.row_indices(k));
    sparse.set_column_indices(kept, sparse.column_indices(k));
    sparse.set_values(kept++, value);
  }
  sparse.mutable_row_indices()->Truncate(kept);
  sparse.mutable_column_indices()->Truncate(kept);
  sparse.mutable_values()->Truncate(kept);
  return absl::OkStatus();
}

absl::StatusOr<ArrayData> CheckCells(Input& input,
                                     absl::StatusOr<ArrayData> data,
                                     const ReadOptions& options, bool expand) {
  if (!data.ok()) return data;
  v1::Array& array = data->array;
  if (array.has_sparse() && expand) {
    auto dense = Densify(input, array.sparse(), options.max_dense_cells);
    if (!dense.ok()) return dense.status();
    *array.mutable_dense() = *std::move(dense);
  }
  const absl::Status status =
      array.has_dense()
          ? CheckDenseCells(input, array.dense(), options.allow_missing)
          : CheckListedCells(input, *array.mutable_sparse(),
                             options.allow_missing);
  if (!status.ok()) return status;
  if (options.allow_missing &&
      array.sparse().values_size() <
          int64_t{array.sparse().rows()} * array.sparse().columns()) {
    input.Note(
        "cells that are not listed are missing; pass --unlisted zero if they "
        "are zeros");
  }
  return data;
}

absl::StatusOr<ArrayData> ParseAnyArray(Input& input,
                                        const ReadOptions& options) {
  return IsBinaryArray(input) ? ParseBinaryArray(input, options)
                              : ParseTextArray(input, options);
}

}  // namespace

absl::StatusOr<ArrayData> ReadArray(Input& input, const ReadOptions& options) {
  return CheckCells(input, ParseAnyArray(input, options), options,
                    options.allow_missing && options.unlisted_zero);
}

absl::StatusOr<ArrayData> ReadDenseArray(Input& input,
                                         const ReadOptions& options) {
  return CheckCells(input, ParseAnyArray(input, options), options,
                    /*expand=*/true);
}

absl::StatusOr<GraphData> ReadGraph(Input& input, const ReadOptions& options) {
  ReadOptions square = options;
  square.square = true;
  const auto from_matrix =
      [&](absl::StatusOr<ArrayData> parsed) -> absl::StatusOr<GraphData> {
    auto matrix =
        CheckCells(input, std::move(parsed), square, /*expand=*/false);
    if (!matrix.ok()) return matrix.status();
    return GraphFromAdjacency(input, *std::move(matrix), options);
  };
  if (IsBinaryArray(input)) return from_matrix(ParseBinaryArray(input, square));
  if (absl::Status status = DecodeText(input); !status.ok()) return status;
  const bool detect = options.format == Format::kAuto;
  if (detect ? IsMarketFile(input) : IsMatrixMarket(input))
    return from_matrix(ParseMatrixMarket(input));
  if (detect ? IsDimacs(input) : options.format == Format::kDimacs)
    return ParseDimacs(input, options);
  const auto table = Table::Split(input, options);
  if (!table.ok()) return table.status();
  if (detect ? !IsAdjacencyGrid(*table) : options.format != Format::kCsv)
    return ParseEdges(input, *table, options);
  if (detect)
    input.Note(
        "read as an adjacency matrix; pass --format edges if it lists edges");
  return from_matrix(ParseGrid(input, *table, square));
}

absl::StatusOr<v1::SdpProblem> ReadSdpa(Input& input) {
  if (absl::Status status = DecodeText(input); !status.ok()) return status;
  return ParseSdpa(input);
}

absl::StatusOr<v1::Problem> ReadConeProgram(Input& input) {
  v1::Problem problem;
  if (IsMat(input)) {
    WPMM_ASSIGN_OR_RETURN(*problem.mutable_sdp(), ParseSedumi(input));
    return problem;
  }
  WPMM_RETURN_IF_ERROR(DecodeText(input));
  if (IsCbf(input)) {
    WPMM_ASSIGN_OR_RETURN(CbfModel model, ParseCbf(input));
    return CbfProblem(std::move(model));
  }
  WPMM_ASSIGN_OR_RETURN(*problem.mutable_sdp(), ParseSdpa(input));
  return problem;
}

absl::StatusOr<google::protobuf::Map<std::string, v1::DenseArray>>
ReadWarmStart(const Input& input) {
  const auto members = UnpackNpz(input);
  if (!members.ok()) return members.status();
  google::protobuf::Map<std::string, v1::DenseArray> arrays;
  for (const auto& member : *members) {
    if (absl::EndsWith(member.first, "labels")) continue;
    auto array = ParseNpzMember(input, *members, member.first);
    if (!array.ok()) return array.status();
    arrays[member.first] = *std::move(array);
  }
  return arrays;
}

}  // namespace wpmm::formats
