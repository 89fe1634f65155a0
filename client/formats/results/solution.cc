#include "client/formats/results/solution.h"

#include <numeric>
#include <vector>

#include "absl/strings/str_cat.h"
#include "client/formats/common/arrays.h"
#include "client/formats/common/data.h"
#include "proto/results/offsets.h"

namespace wpmm::formats {
namespace {

v1::DenseArray WithOffsets(const v1::Result& result, v1::DenseArray x) {
  if (x.shape_size() != 2 ||
      int64_t{x.shape(0)} * x.shape(1) != x.values_size())
    return x;
  const auto [of_row, of_column] = OffsetsOf(result, x.shape(0), x.shape(1));
  for (auto cell = x.mutable_values()->begin(); const double row : of_row) {
    for (const double column : of_column) *cell++ += row + column;
  }
  return x;
}

}  // namespace

absl::StatusOr<v1::DenseArray> ExpandPoint(const v1::Result& result,
                                           const std::string& suffix) {
  const auto find = [&](const char* name) -> const v1::DenseArray* {
    const auto entry = result.arrays().find(name + suffix);
    return entry == result.arrays().end() ? nullptr : &entry->second;
  };
  if (const v1::DenseArray* x = find("x")) return WithOffsets(result, *x);
  const v1::DenseArray* u = find("u");
  const v1::DenseArray* s = find("s");
  const v1::DenseArray* v = find("v") != nullptr ? find("v") : u;
  const auto fits = [&](const v1::DenseArray* factor) {
    return factor != nullptr && factor->shape_size() == 2 &&
           int64_t{factor->shape(0)} * s->values_size() ==
               factor->values_size();
  };
  if (s == nullptr || !fits(u) || !fits(v)) {
    return absl::FailedPreconditionError(
        "the result has no single point; write it as .npz");
  }
  if (!CountCells({u->shape(0), v->shape(0)}, kMaxDenseCells)) {
    return absl::FailedPreconditionError(absl::StrCat(
        "a ", u->shape(0), " x ", v->shape(0),
        " matrix is too large to write out; write its factors as .npz"));
  }
  const int rank = s->values_size();
  v1::DenseArray x;
  x.add_shape(u->shape(0));
  x.add_shape(v->shape(0));
  x.mutable_values()->Reserve(u->shape(0) * v->shape(0));
  std::vector<double> scaled(rank);
  for (int i = 0; i < u->shape(0); ++i) {
    for (int k = 0; k < rank; ++k)
      scaled[k] = u->values(i * rank + k) * s->values(k);
    for (int64_t j = 0; j < v->shape(0); ++j) {
      x.add_values(std::inner_product(scaled.begin(), scaled.end(),
                                      v->values().begin() + j * rank, 0.0));
    }
  }
  return WithOffsets(result, std::move(x));
}

}  // namespace wpmm::formats
