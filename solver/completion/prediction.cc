#include "solver/completion/prediction.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>

namespace wpmm::solver {
namespace {

// A row of an orthonormal factor that is this short is the rounding of zero.
constexpr double kEmptyFactorRow = 1e-9;

class CellReader {
 public:
  using Cell = std::span<const int32_t>;

  explicit CellReader(const Arrays& model) {
    const auto find = [&](const char* name) -> const Array* {
      const auto found = model.find(name);
      return found == model.end() ? nullptr : &found->second;
    };
    x_ = find("x");
    s_ = find("s");
    factors_ = {find("u"), model.contains("v") ? find("v") : find("u")};
    mean_ = find("mean");
    offsets_ = {find("row_offsets"), find("column_offsets")};
  }

  size_t axes() const { return x_ != nullptr ? x_->shape.size() : 2; }

  double At(Cell cell) const {
    double value = std::ranges::min(cell) < 0 ? 0 : LowRankPart(cell);
    if (mean_ == nullptr) return value;
    for (const int axis : {0, 1}) {
      if (cell[axis] >= 0) value += offsets_[axis]->values[cell[axis]];
    }
    return value + mean_->values[0];
  }

  // A row without cells has no offset and no factor.
  bool IsUnseen(Cell cell) const {
    const auto is_blank = [&](int axis) {
      if (mean_ != nullptr) return offsets_[axis]->values[cell[axis]] == 0;
      return x_ == nullptr && s_->values.size() > 0 &&
             factors_[axis]->AsMatrix().row(cell[axis]).norm() <
                 kEmptyFactorRow;
    };
    return std::ranges::min(cell) < 0 || is_blank(0) || is_blank(1);
  }

 private:
  double LowRankPart(Cell cell) const {
    if (x_ == nullptr) {
      return factors_[0]
          ->AsMatrix()
          .row(cell[0])
          .cwiseProduct(factors_[1]->AsMatrix().row(cell[1]))
          .dot(s_->values);
    }
    Index position = 0;
    for (size_t axis = 0; axis < cell.size(); ++axis) {
      position = position * x_->shape[axis] + cell[axis];
    }
    return x_->values[position];
  }

  const Array* x_;
  const Array* s_;
  const Array* mean_;
  std::array<const Array*, 2> factors_, offsets_;
};

// The new rows are zero.
void Lengthen(Array& array, Index rows) {
  array.shape[0] = rows;
  array.values.conservativeResizeLike(Vector::Zero(CellCount(array.shape)));
}

}  // namespace

Vector Predict(const Arrays& model, std::span<const int32_t> indices) {
  const CellReader reader(model);
  const size_t axes = reader.axes();
  Vector values(indices.size() / axes);
  for (Index k = 0; k < values.size(); ++k) {
    values[k] = reader.At(indices.subspan(k * axes, axes));
  }
  return values;
}

Index CountUnseen(const Arrays& model, std::span<const int32_t> indices) {
  const CellReader reader(model);
  Index count = 0;
  for (size_t at = 0; at < indices.size(); at += reader.axes()) {
    count += reader.IsUnseen(indices.subspan(at, reader.axes())) ? 1 : 0;
  }
  return count;
}

double FoldIn(Context& context, const Sparse& cells, Arrays& model) {
  const Pattern& pattern = cells.pattern;
  const bool centred = model.contains("mean");
  const double ridge = model.at("nuclear").values[0];
  const Vector roots = model.at("s").values.cwiseSqrt();
  const Matrix right = model.at("v").AsMatrix() * roots.asDiagonal();
  Lengthen(model.at("u"), pattern.rows());
  if (centred) Lengthen(model.at("row_offsets"), pattern.rows());
  auto u = AsMatrix(model.at("u").values.data(), pattern.rows(), roots.size());
  double objective = 0;
  for (Index i = 0; i < pattern.rows(); ++i) {
    const Index count = pattern.starts[i + 1] - pattern.starts[i];
    if (count == 0) continue;
    context.Poll();
    const Eigen::Map<const Eigen::VectorXi> columns(
        &pattern.indices[pattern.starts[i]], count);
    Vector target = cells.values.segment(pattern.starts[i], count);
    if (centred) {
      target -= model.at("column_offsets").values(columns);
      target.array() -= model.at("mean").values[0];
      const double offset =
          target.sum() / (Real(count) + model.at("row_ridge").values[0]);
      model.at("row_offsets").values[i] = offset;
      target.array() -= offset;
    }
    const Matrix seen = right(columns, Eigen::indexing::all);
    Matrix normal = seen.transpose() * seen;
    normal.diagonal().array() += ridge;
    const Vector left = normal.ldlt().solve(seen.transpose() * target);
    objective +=
        ((seen * left - target).squaredNorm() + ridge * left.squaredNorm()) / 2;
    u.row(i) = left.cwiseQuotient(roots);
  }
  return objective;
}

}  // namespace wpmm::solver
