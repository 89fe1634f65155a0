#include "solver/model/arrays.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "solver/linalg/dense.h"

namespace wpmm::solver {
namespace {

absl::Status RequireShape(const Arrays& arrays, const std::string& name,
                          const Shape& shape) {
  const auto found = arrays.find(name);
  if (found == arrays.end()) {
    return absl::InvalidArgumentError(
        absl::StrCat("warm_start lacks the array ", name));
  }
  if (found->second.shape == shape) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(
      "warm_start[", name, "] has shape ", ShapeText(found->second.shape),
      ", but this problem needs ", ShapeText(shape)));
}

Factors StoredFactors(const Arrays& arrays, const std::string& suffix) {
  Factors factors{.u = arrays.at("u" + suffix).AsMatrix(),
                  .s = arrays.at("s" + suffix).values};
  const auto v = arrays.find("v" + suffix);
  factors.v = v == arrays.end() ? factors.u : Matrix(v->second.AsMatrix());
  return factors;
}

}  // namespace

Index CellCount(const Shape& shape) {
  Index count = 1;
  for (const Index length : shape) count *= length;
  return count;
}

std::string ShapeText(const Shape& shape) {
  return shape.empty() ? "scalar" : absl::StrJoin(shape, " x ");
}

Array Array::OfMatrix(MatrixIn matrix) {
  Array array{{matrix.rows(), matrix.cols()}, Vector(matrix.size())};
  solver::AsMatrix(array.values.data(), matrix.rows(), matrix.cols()) = matrix;
  return array;
}

Array Array::OfVector(Vector vector) {
  const Index size = vector.size();
  return {{size}, std::move(vector)};
}

void StoreFactors(const Factors& factors, const std::string& suffix,
                  Arrays& arrays) {
  const auto store = [&](const char* name, const Matrix& columns) {
    arrays[name + suffix] = Array::OfMatrix(columns.leftCols(factors.s.size()));
  };
  store("u", factors.u);
  if (factors.v.rows() > 0) store("v", factors.v);
  arrays["s" + suffix] = {{factors.s.size()}, factors.s};
}

absl::Status CheckPoint(const Arrays& arrays, const std::string& suffix,
                        const Shape& shape) {
  const auto s = arrays.find("s" + suffix);
  if (shape.size() != 2 || s == arrays.end() || arrays.contains("x" + suffix)) {
    return RequireShape(arrays, "x" + suffix, shape);
  }
  const Index rank = s->second.values.size();
  absl::Status status = RequireShape(arrays, "u" + suffix, {shape[0], rank});
  if (shape[0] != shape[1] || arrays.contains("v" + suffix)) {
    status.Update(RequireShape(arrays, "v" + suffix, {shape[1], rank}));
  }
  return status;
}

absl::Status CheckMultipliers(const Arrays& arrays, Index count) {
  const auto dual = arrays.find("dual");
  if (dual == arrays.end() || dual->second.values.size() == count) {
    return absl::OkStatus();
  }
  return absl::InvalidArgumentError(
      absl::StrCat("warm_start[dual] has ", dual->second.values.size(),
                   " values, but this problem needs ", count));
}

Vector ReadCells(Context& context, const Arrays& arrays,
                 const std::string& suffix) {
  if (const auto x = arrays.find("x" + suffix); x != arrays.end()) {
    return x->second.values;
  }
  const Factors factors = StoredFactors(arrays, suffix);
  Vector cells(factors.u.rows() * factors.v.rows());
  Expand(context, factors,
         AsMatrix(cells.data(), factors.u.rows(), factors.v.rows()));
  return cells;
}

Factors ReadFactors(Context& context, const Arrays& arrays,
                    const std::string& suffix, bool semidefinite) {
  if (const auto x = arrays.find("x" + suffix); x != arrays.end()) {
    return Decompose(context, x->second.AsMatrix(), semidefinite);
  }
  const Factors given = StoredFactors(arrays, suffix);
  if (semidefinite) {
    return EigenOfSquare(
        context,
        ScaleColumns(context, given.u, given.s.cwiseMax(0).cwiseSqrt()));
  }
  return SvdOfProduct(context, ScaleColumns(context, given.u, given.s),
                      given.v);
}

Factors Decompose(Context& context, MatrixIn x, bool semidefinite) {
  const auto rank = [&](const Vector& values) {
    return (values.array() > 8 * Real(x.rows()) * kEpsilon * values[0]).count();
  };
  if (!semidefinite) {
    const Svd svd(context, x, 0);
    return svd.Top(rank(svd.values()));
  }
  const SymmetricEigen eigen(context, SymmetricPart(x));
  const Index count = eigen.values()[0] > 0 ? rank(eigen.values()) : 0;
  return {.u = eigen.Vectors(count), .s = eigen.values().head(count)};
}

Factors FactorsOfMatrix(Context& context, MatrixIn x) {
  const Vector diagonal = x.diagonal().cwiseMax(0);
  const Vector roots = (diagonal.array() > 0).select(diagonal.cwiseSqrt(), 0.0);
  const Vector inverse = (roots.array() > 0).select(roots.cwiseInverse(), 0.0);
  // A cell beyond its size sqrt(x_ii x_jj) is an error that scaling would
  // spread.
  Factors factors = Decompose(context,
                              (inverse.asDiagonal() * x * inverse.asDiagonal())
                                  .cwiseMax(-1)
                                  .cwiseMin(1),
                              true);
  factors.u = roots.asDiagonal() * factors.u;
  return factors;
}

Factors ReadMatrix(Context& context, const Arrays& arrays,
                   const std::string& suffix) {
  if (const auto x = arrays.find("x" + suffix); x != arrays.end()) {
    return FactorsOfMatrix(context, x->second.AsMatrix());
  }
  return {.u = arrays.at("u" + suffix).AsMatrix(),
          .s = arrays.at("s" + suffix).values.cwiseMax(0)};
}

}  // namespace wpmm::solver
