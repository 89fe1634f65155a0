#include "solver/completion/offsets.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace wpmm::solver {
namespace {

// Sweeps end when no offset moves by this share of the data's spread.
constexpr double kOffsetAccuracy = 1e-6;
constexpr int kMostOffsetSweeps = 200;
// In cells. The first is about that of star ratings; between the others lies
// everything from no shrinkage to no offsets.
constexpr double kFirstRidge = 5;
constexpr double kLeastRidge = 1e-6;
constexpr double kLargestRidge = 1e9;

class AxisOffsets {
 public:
  AxisOffsets(Index length, std::span<const int32_t> indices, int axis)
      : indices_(indices),
        axis_(axis),
        counts_(Eigen::ArrayXd::Zero(length)),
        offsets_(counts_) {
    for (size_t k = axis; k < indices.size(); k += 2) ++counts_[indices[k]];
  }

  double ridge() const { return ridge_; }
  Array ToArray() const { return Array::OfVector(offsets_); }
  // The number of offsets that the data, and not the ridge, decide.
  double Freedom() const { return (counts_ / (counts_ + ridge_)).sum(); }

  // The fixed point is where the marginal likelihood is stationary.
  void EstimateRidge(double noise_variance) {
    ridge_ =
        std::clamp(Ratio(noise_variance * Freedom(), offsets_.square().sum()),
                   kLeastRidge, kLargestRidge);
  }

  // Returns the largest move. What the offsets share goes to `mean`, which has
  // no ridge.
  double Refit(Vector& residuals, double& mean) {
    Eigen::ArrayXd change = -ridge_ * offsets_;
    for (Index k = 0; k < residuals.size(); ++k) change[At(k)] += residuals[k];
    change /= counts_ + ridge_;
    for (Index k = 0; k < residuals.size(); ++k) residuals[k] -= change[At(k)];
    offsets_ += change;
    const double shared = Ratio(offsets_.sum(), Real((counts_ > 0).count()));
    offsets_ = (counts_ > 0).select(offsets_ - shared, 0.0);
    mean += shared;
    return change.abs().maxCoeff();
  }

 private:
  Index At(Index cell) const { return indices_[2 * cell + axis_]; }

  std::span<const int32_t> indices_;
  int axis_;
  Eigen::ArrayXd counts_, offsets_;
  double ridge_ = kFirstRidge;
};

}  // namespace

Arrays RemoveOffsets(const Context& context, const Shape& shape,
                     std::span<const int32_t> indices, Vector& values) {
  const double count = Real(values.size());
  double mean = Ratio(values.sum(), count);
  values.array() -= mean;
  const double spread = std::sqrt(Ratio(values.squaredNorm(), count));
  AxisOffsets rows(shape[0], indices, 0);
  AxisOffsets columns(shape[1], indices, 1);
  for (int sweep = 1;; ++sweep) {
    double move = columns.Refit(values, mean);
    move = std::max(move, rows.Refit(values, mean));
    if (move <= kOffsetAccuracy * spread || sweep == kMostOffsetSweeps ||
        context.Stopping()) {
      break;
    }
    const double noise_variance =
        values.squaredNorm() /
        std::max(count - 1 - rows.Freedom() - columns.Freedom(), 1.0);
    rows.EstimateRidge(noise_variance);
    columns.EstimateRidge(noise_variance);
  }
  return {{"mean", {{}, Vector::Constant(1, mean)}},
          {"row_offsets", rows.ToArray()},
          {"column_offsets", columns.ToArray()},
          {"row_ridge", {{}, Vector::Constant(1, rows.ridge())}}};
}

}  // namespace wpmm::solver
