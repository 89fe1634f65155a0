// Linear maps of a view. Derive from LinearMap to add one of your own.

#ifndef WPMM_SOLVER_MODEL_LINEAR_MAP_H_
#define WPMM_SOLVER_MODEL_LINEAR_MAP_H_

#include "solver/linalg/context.h"
#include "solver/linalg/sparse.h"
#include "solver/linalg/types.h"
#include "solver/model/arrays.h"

namespace wpmm::solver {

class LinearMap {
 public:
  virtual ~LinearMap() = default;

  virtual Index input_size() const = 0;
  virtual Shape image_shape() const = 0;
  Index image_size() const { return CellCount(image_shape()); }

  // image = A x.
  virtual void Apply(Context& context, VectorIn x, VectorOut image) const = 0;
  // out += A' w.
  virtual void AddAdjoint(Context& context, VectorIn w,
                          VectorOut out) const = 0;
  // Whether A only reorders the cells, so that A'A = AA' = I.
  virtual bool IsPermutation() const { return false; }
  // Apply and AddAdjoint for the sizes of A's entries, on nonnegative vectors.
  // By default terms may cancel, which only makes tests against them stricter.
  virtual void ApplySizes(Context& context, VectorIn x, VectorOut image) const;
  virtual void AddAdjointSizes(Context& context, VectorIn w,
                               VectorOut out) const;
  // A itself. By default it is found row by row.
  virtual Sparse ToSparse(Context& context) const;

  // |A|^2, from a power iteration: close, and from below.
  double EstimateSquaredNorm(Context& context) const;
};

class IdentityMap final : public LinearMap {
 public:
  explicit IdentityMap(Shape shape);

  Index input_size() const override { return CellCount(shape_); }
  Shape image_shape() const override { return shape_; }
  void Apply(Context& context, VectorIn x, VectorOut image) const override;
  void AddAdjoint(Context& context, VectorIn w, VectorOut out) const override;
  bool IsPermutation() const override { return true; }

 private:
  Shape shape_;
};

// A tensor as the matrix whose rows run over the axis `mode`.
class UnfoldingMap final : public LinearMap {
 public:
  UnfoldingMap(const Shape& shape, int mode);

  Index input_size() const override { return before_ * length_ * after_; }
  Shape image_shape() const override { return {length_, before_ * after_}; }
  void Apply(Context& context, VectorIn x, VectorOut image) const override;
  void AddAdjoint(Context& context, VectorIn w, VectorOut out) const override;
  bool IsPermutation() const override { return true; }

 private:
  template <typename Visit>
  void ForEachRun(Context& context, Visit visit) const;

  Index before_, length_, after_;  // The tensor, grouped into three axes.
};

class DenseMap final : public LinearMap {
 public:
  explicit DenseMap(Matrix matrix);

  Index input_size() const override { return matrix_.cols(); }
  Shape image_shape() const override { return {matrix_.rows()}; }
  void Apply(Context& context, VectorIn x, VectorOut image) const override;
  void AddAdjoint(Context& context, VectorIn w, VectorOut out) const override;
  void ApplySizes(Context& context, VectorIn x, VectorOut image) const override;
  void AddAdjointSizes(Context& context, VectorIn w,
                       VectorOut out) const override;
  Sparse ToSparse(Context& context) const override;

  const Matrix& matrix() const { return matrix_; }

 private:
  Matrix matrix_;
};

// Also diagonals, cell selections and lists of constraint matrices.
class SparseMap final : public LinearMap {
 public:
  explicit SparseMap(Sparse matrix);

  Index input_size() const override { return matrix_.pattern.columns; }
  Shape image_shape() const override { return {matrix_.pattern.rows()}; }
  void Apply(Context& context, VectorIn x, VectorOut image) const override;
  void AddAdjoint(Context& context, VectorIn w, VectorOut out) const override;
  void ApplySizes(Context& context, VectorIn x, VectorOut image) const override;
  void AddAdjointSizes(Context& context, VectorIn w,
                       VectorOut out) const override;
  Sparse ToSparse(Context& /*context*/) const override { return matrix_; }

  const Sparse& matrix() const { return matrix_; }

 private:
  Sparse matrix_;
};

}  // namespace wpmm::solver

#endif  // WPMM_SOLVER_MODEL_LINEAR_MAP_H_
