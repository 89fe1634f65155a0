#include "solver/blocks/denoising_block.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>
#include <vector>

#include "solver/linalg/dense.h"
#include "solver/linalg/eigenvalue_bound.h"

namespace wpmm::solver {
namespace {

// Vectors that share a pass over the cells, and the fewest that are added
// between two restarts.
constexpr Index kKrylovBlock = 8;
constexpr Index kLeastKrylovGrowth = 48;
// A residual this far below the largest eigenvalue is rounding.
constexpr double kRitzRounding = 1e-12;
// The shares of the allowed gap for the residuals, and for the other values.
constexpr double kResidualsRoom = 0.45;
constexpr double kOthersRoom = 0.45;

// Minus the Gram matrix, on what is orthogonal to `basis`.
class RestOfGram final : public SymmetricOperator {
 public:
  RestOfGram(const ZeroFilled& data, MatrixIn basis)
      : data_(data), rows_(basis.transpose()) {}

  Index size() const override { return data_.short_side(); }
  void Apply(Context& context, VectorIn x, VectorOut out,
             double keep) const override {
    Matrix column = x;
    Deflate(context, column);
    column = data_.GramTimes(context, std::move(column));
    Deflate(context, column);
    out = keep * out - Flat(column);
  }
  double ApplyCost() const override {
    return 4 * Real(data_.tall().values.size()) + Real(rows_.size());
  }
  Matrix ToDense(Context& context) const override {
    Matrix dense = Matrix::Zero(size(), size());
    for (Index i = 0; i < size(); ++i)
      Apply(context, Vector::Unit(size(), i), dense.row(i).transpose(), 0);
    return SymmetricPart(dense);
  }
  double FactorCost(Context& /*context*/, double /*rival*/) const override {
    return kInfinity;
  }

 private:
  void Deflate(Context& context, Matrix& column) const {
    if (rows_.rows() == 0) return;
    Vector along(rows_.rows());
    MultiplyVector(context, rows_, Flat(column), Transpose::kNone, along);
    MultiplyVector(context, rows_, along, Transpose::kLeft, Flat(column), -1,
                   1);
  }

  const ZeroFilled& data_;
  Matrix rows_;
};

}  // namespace

ZeroFilled::ZeroFilled(Sparse matrix, bool centred)
    : turned_(matrix.pattern.rows() < matrix.pattern.columns),
      centred_(centred),
      tall_(std::move(matrix)),
      wide_(tall_.Transposed()),
      squared_norm_(tall_.values.squaredNorm()) {
  if (turned_) std::swap(tall_, wide_);
  if (!centred) return;
  const double sum = tall_.values.sum();
  squared_norm_ +=
      sum * sum / (Real(tall_.pattern.rows()) * Real(short_side()));
  for (const Sparse* side : {&tall_, &wide_}) {
    Vector sums = Vector::Zero(side->pattern.rows());
    side->pattern.ForEach(
        [&](Index i, Index /*j*/, Index k) { sums[i] += side->values[k]; });
    squared_norm_ -= sums.squaredNorm() / Real(side->pattern.columns);
  }
  squared_norm_ = std::max(squared_norm_, 0.0);
}

Matrix ZeroFilled::Times(Context& context, Matrix columns, bool back) const {
  const Sparse& matrix = back ? wide_ : tall_;
  if (columns.cols() == 0) return Matrix::Zero(matrix.pattern.rows(), 0);
  if (centred_) columns.rowwise() -= columns.colwise().mean().eval();
  Matrix image;
  if (columns.cols() == 1) {
    image.setZero(matrix.pattern.rows(), 1);
    SparseTimesVector(context, matrix.pattern, matrix.values, Flat(columns),
                      Flat(image));
  } else {
    image = SparseTimesBlock(context, matrix.pattern, matrix.values, columns);
  }
  if (centred_) image.rowwise() -= image.colwise().mean().eval();
  return image;
}

DenoisingBlock::DenoisingBlock(std::shared_ptr<const ZeroFilled> data,
                               double weight, const Options& options)
    : data_(std::move(data)),
      weight_(weight),
      tolerance_(options.tolerance),
      cap_(std::min(options.max_rank, data_->short_side())) {}

absl::Status DenoisingBlock::CheckStart(const Arrays& warm_start,
                                        const std::string& suffix) const {
  Shape shape = {data_->tall().pattern.rows(), data_->short_side()};
  if (data_->turned()) std::swap(shape[0], shape[1]);
  return CheckPoint(warm_start, suffix, shape);
}

double DenoisingBlock::Start(Context& context, const Arrays& warm_start,
                             const std::string& suffix, VectorOut view) {
  vectors_ = images_ = Matrix(data_->short_side(), 0);
  values_ = residuals_ = Vector();
  if (!warm_start.empty()) {
    const Factors x = ReadFactors(context, warm_start, suffix, false);
    const Matrix basis =
        ExtendBasis(context, vectors_, data_->turned() ? x.u : x.v);
    KeepRitzVectors(context, basis, data_->GramTimes(context, basis));
  }
  const double value = Propose(context, view, view, 1, view).value;
  Commit(context, 1);
  return value;
}

Vector DenoisingBlock::Shrunk(VectorIn values) const {
  return values.array().sqrt() - weight_;
}

Index DenoisingBlock::Survivors() const {
  return (values_.array() > weight_ * weight_).count();
}

// An eigenvalue that the shift lifts past the weight's square had half of that,
// unless the shift is more than the other half.
double DenoisingBlock::CountOthers(double shift) const {
  const double half = weight_ * weight_ / 2;
  return std::min(Real(data_->short_side() - Survivors()),
                  shift <= half ? data_->squared_norm() / half : kInfinity);
}

double DenoisingBlock::Harmless(double room, double shift) const {
  const double count = std::max(CountOthers(shift), 1.0);
  return std::pow(weight_ + std::sqrt(2 * room / count), 2);
}

// Whether the vectors are good to the tolerance, and a proof is likely to hold.
bool DenoisingBlock::IsAccurate() const {
  if (vectors_.cols() == data_->short_side()) return true;
  const Index rank = std::min(Survivors(), cap_);
  if (rank == values_.size()) return false;
  const Vector residuals =
      (residuals_.array() > kRitzRounding * values_[0]).select(residuals_, 0.0);
  if ((residuals - 10 * tolerance_ * values_).head(rank).cwiseMax(0).any())
    return false;
  if (AtRankCap()) return true;
  const double room =
      tolerance_ / 2 *
      std::max(data_->squared_norm() - Shrunk(values_.head(rank)).squaredNorm(),
               kEpsilon * data_->squared_norm());
  const double slack = Harmless(kOthersRoom * room, 0) - values_[rank];
  return residuals[rank] <= slack / 2 &&
         residuals.head(rank).squaredNorm() <= room * slack / 8;
}

void DenoisingBlock::KeepRitzVectors(Context& context, const Matrix& basis,
                                     const Matrix& images) {
  if (basis.cols() == 0) return;
  const SymmetricEigen eigen(
      context, SymmetricProduct(context, basis, images, Transpose::kLeft));
  const Index rank =
      std::min((eigen.values().array() > weight_ * weight_).count(), cap_);
  const Index kept = std::min(rank + rank / 4 + 2 * kKrylovBlock, basis.cols());
  const Matrix turn = eigen.Vectors(kept);
  Matrix vectors = Product(context, basis, turn);
  images_ = Product(context, images, turn);
  vectors_ = std::move(vectors);
  values_ = eigen.values().head(kept).cwiseMax(0);
  residuals_ = (images_ - vectors_ * values_.asDiagonal()).colwise().norm();
}

// Goes on from the worst residuals. After a failed proof it starts from noise,
// since a repeated eigenvalue hides from the vectors that have found it once.
void DenoisingBlock::Expand(Context& context) {
  const Index n = data_->short_side();
  if (refuted_) {
    // Rounding may have built up in the vectors, too.
    const Matrix basis = ExtendBasis(context, vectors_.leftCols(0), vectors_);
    KeepRitzVectors(context, basis, data_->GramTimes(context, basis));
  }
  Index size = vectors_.cols();
  const Index wanted = std::min(size + std::max(kLeastKrylovGrowth, size), n);
  std::vector<Index> worst(
      std::exchange(refuted_, false)
          ? 0
          : std::min(std::max(Survivors() + 1, kKrylovBlock), size));
  std::iota(worst.begin(), worst.end(), 0);
  std::ranges::stable_sort(worst, std::greater(), [&](Index k) {
    return residuals_[k] / std::max(values_[k], weight_ * weight_);
  });
  worst.resize(std::min<size_t>(worst.size(), kKrylovBlock));
  Matrix next = images_(Eigen::indexing::all, worst);
  Matrix basis(n, wanted);
  Matrix images(n, wanted);
  basis.leftCols(size) = vectors_;
  images.leftCols(size) = images_;
  while (size < wanted) {
    context.Poll();
    if (next.cols() < kKrylovBlock) {
      next = SideBySide(context, next,
                        context.Uniform(n, kKrylovBlock - next.cols()));
    }
    const Matrix block =
        ExtendBasis(context, basis.leftCols(size),
                    next.leftCols(std::min(kKrylovBlock, wanted - size)));
    const Index count = block.cols();
    next = data_->GramTimes(context, block);
    basis.middleCols(size, count) = block;
    images.middleCols(size, count) = next;
    size += count;
  }
  KeepRitzVectors(context, basis, images);
}

void DenoisingBlock::Aim(Context& context, VectorIn /*gradient*/) {
  if (!refuted_ && IsAccurate()) return;
  // Copies of the basis, at its next size, and of the long side's factor.
  const double bytes =
      8 *
      (Real(2 * vectors_.cols() + kLeastKrylovGrowth) *
       (6 * Real(data_->short_side()) + Real(data_->tall().pattern.rows())));
  if (bytes > reserved_ && context.ReserveMore(bytes - reserved_)) {
    reserved_ = bytes;
  } else if (bytes > reserved_ && Rank() > 0) {
    cap_ = Rank();
  }
  Expand(context);
}

Move DenoisingBlock::Propose(Context& /*context*/, VectorIn /*view*/,
                             VectorIn /*gradient*/, double /*step*/,
                             VectorOut proposal) {
  const Vector s = Shrunk(values_.head(std::min(Survivors(), cap_)));
  const double value = weight_ * s.sum() + s.squaredNorm() / 2;
  proposal[0] =
      Ratio(value + s.squaredNorm() / 2, std::sqrt(data_->squared_norm()));
  // The objective falls by half the squared distance, at the least.
  return {std::abs(s.squaredNorm() - Shrunk(x_values_).squaredNorm()), value};
}

void DenoisingBlock::Commit(Context& /*context*/, double /*fraction*/) {
  x_values_ = values_.head(std::min(Survivors(), cap_));
  x_vectors_ = vectors_.leftCols(x_values_.size());
}

// Rx*(M) sums h(t) = (sqrt(t) - weight)_+^2 / 2 over the Gram matrix's
// eigenvalues. In the basis of the Ritz vectors and the rest, that matrix is
// [T, R'; R, B], which for any c > 0 is at most diag(T + R'R / c, B + c). As h
// has a slope of 1/2 at most, the first part is worth h(T) + |R|^2 / (2 c).
ConjugateBound DenoisingBlock::ConjugateAt(Context& context, VectorIn /*w*/,
                                           const Conjugate& goal) {
  const Index rank = Survivors();
  const double found = Shrunk(values_.head(rank)).squaredNorm() / 2;
  const double whole = data_->squared_norm() / 2;
  ConjugateBound bound{{.value = whole}, {.value = found}};
  const double room = goal.value - found;
  if (!(room > 0) || whole <= goal.value || !IsAccurate()) return bound;
  const double squares = residuals_.head(rank).squaredNorm();
  const double shift = squares / (2 * kResidualsRoom * room);
  const EigenvalueBound rest = BoundSmallestEigenvalue(
      context, RestOfGram(*data_, vectors_.leftCols(rank)),
      shift - Harmless(kOthersRoom * room, shift));
  const double rounding = Real(rank + 8) * kEpsilon * whole;
  const double excess =
      std::max(std::sqrt(std::max(shift - rest.lower, 0.0)) - weight_, 0.0);
  bound.proved.value =
      std::min(whole, found + Ratio(squares, 2 * shift) + rounding +
                          CountOthers(shift) * excess * excess / 2);
  refuted_ = bound.proved.value > goal.value;
  return bound;
}

void DenoisingBlock::Export(Context& context, VectorIn /*view*/,
                            const std::string& suffix, Arrays& arrays) const {
  Factors x{
      data_->Times(context, ScaleColumns(context, x_vectors_,
                                         x_values_.cwiseSqrt().cwiseInverse())),
      Shrunk(x_values_), x_vectors_};
  if (data_->turned()) std::swap(x.u, x.v);
  StoreFactors(x, suffix, arrays);
}

}  // namespace wpmm::solver
