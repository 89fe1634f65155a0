#include "solver/model/smooth.h"

#include <utility>

namespace wpmm::solver {

double Smooth::Curvature(Context& context, VectorIn from, VectorIn to) const {
  return Smoothness(context) * SquaredDistance(context, from, to);
}

WeightedDistance::WeightedDistance(Vector target, Vector weights)
    : target_(std::move(target)), weights_(std::move(weights)) {
  if (weights_.minCoeff() == weights_.maxCoeff())
    weights_.conservativeResize(1);
}

double WeightedDistance::Value(Context& context, VectorIn x) const {
  return Curvature(context, x, target_) / 2;
}

void WeightedDistance::AddGradient(Context& context, VectorIn x,
                                   VectorOut gradient) const {
  context.ForChunks(x.size(), [&](Index at, Index length) {
    const auto misfit = x.segment(at, length) - target_.segment(at, length);
    if (uniform()) {
      gradient.segment(at, length) += weights_[0] * misfit;
    } else {
      gradient.segment(at, length) +=
          weights_.segment(at, length).cwiseProduct(misfit);
    }
  });
}

double WeightedDistance::Curvature(Context& context, VectorIn from,
                                   VectorIn to) const {
  if (uniform()) return weights_[0] * SquaredDistance(context, from, to);
  return context.SumChunks(from.size(), [&](Index at, Index length) {
    return (to.segment(at, length) - from.segment(at, length))
        .cwiseAbs2()
        .dot(weights_.segment(at, length));
  });
}

LeastSquares::LeastSquares(std::unique_ptr<LinearMap> map, Vector target)
    : map_(std::move(map)), target_(std::move(target)) {}

Vector LeastSquares::Image(Context& context, VectorIn x) const {
  Vector image(target_.size());
  map_->Apply(context, x, image);
  return image;
}

double LeastSquares::Value(Context& context, VectorIn x) const {
  return SquaredDistance(context, Image(context, x), target_) / 2;
}

void LeastSquares::AddGradient(Context& context, VectorIn x,
                               VectorOut gradient) const {
  map_->AddAdjoint(context, Image(context, x) - target_, gradient);
}

double LeastSquares::Curvature(Context& context, VectorIn from,
                               VectorIn to) const {
  return SquaredNorm(context, Image(context, to - from));
}

}  // namespace wpmm::solver
