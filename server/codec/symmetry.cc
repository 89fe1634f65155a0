#include "server/codec/symmetry.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"

namespace wpmm::codec {
namespace {

// A matrix printed to six digits differs from its transpose by less than this,
// relative to its largest cell.
constexpr double kRounding = 2e-5;

struct Survey {
  void See(int64_t i, int64_t j, double value, double mirror) {
    largest = std::max(largest, std::abs(value));
    if (value != 0 && i != j) (i < j ? upper : lower) = true;
    if (std::abs(value - mirror) <= worst) return;
    worst = std::abs(value - mirror);
    place = {i, j};
    values = {value, mirror};
  }

  double largest = 0;
  bool upper = false;
  bool lower = false;
  double worst = 0;
  std::pair<int64_t, int64_t> place;
  std::pair<double, double> values;
};

Survey SurveyOf(const v1::Array& matrix) {
  Survey survey;
  if (matrix.has_dense()) {
    const int64_t n = matrix.dense().shape(0);
    const double* cells = matrix.dense().values().data();
    for (int64_t i = 0; i < n; ++i) {
      for (int64_t j = 0; j < n; ++j)
        survey.See(i, j, cells[i * n + j], cells[j * n + i]);
    }
    return survey;
  }
  const v1::SparseMatrix& sparse = matrix.sparse();
  absl::flat_hash_map<std::pair<int32_t, int32_t>, double> cells;
  for (int k = 0; k < sparse.values_size(); ++k) {
    cells[{sparse.row_indices(k), sparse.column_indices(k)}] = sparse.values(k);
  }
  for (int k = 0; k < sparse.values_size(); ++k) {
    const auto mirror =
        cells.find({sparse.column_indices(k), sparse.row_indices(k)});
    survey.See(sparse.row_indices(k), sparse.column_indices(k),
               sparse.values(k), mirror == cells.end() ? 0 : mirror->second);
  }
  return survey;
}

}  // namespace

absl::StatusOr<Symmetry> ReadSymmetry(const v1::Array& matrix) {
  const Survey survey = SurveyOf(matrix);
  if (survey.worst == 0) return Symmetry::kExact;
  if (survey.upper != survey.lower) return Symmetry::kOneTriangle;
  if (survey.worst <= kRounding * survey.largest) return Symmetry::kRounded;
  const auto [i, j] = survey.place;
  return absl::InvalidArgumentError(
      absl::StrCat("is not symmetric: row ", i, ", column ", j, " (from 0) is ",
                   survey.values.first, ", but row ", j, ", column ", i, " is ",
                   survey.values.second));
}

}  // namespace wpmm::codec
