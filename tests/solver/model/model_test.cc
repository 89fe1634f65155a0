#include <gtest/gtest.h>

#include <memory>
#include <vector>

#include "solver/model/linear_map.h"
#include "solver/model/metric.h"
#include "solver/model/smooth.h"
#include "tests/solver/support/reference.h"

namespace wpmm::solver {
namespace {

Sparse RandomSparse(reference::Random& random, Index rows, Index columns) {
  std::vector<Triplet> entries(4 * rows);
  for (Index k = 0; k < std::ssize(entries); ++k) {
    entries[k] = {k % rows, random.Integer(0, columns - 1),
                  random.Uniform(0.5, 9)};
  }
  return Sparse::FromTriplets(rows, columns, entries);
}

Matrix MatrixOf(const LinearMap& map) {
  Context context;
  Matrix a(map.image_size(), map.input_size());
  Vector image(map.image_size());
  for (Index j = 0; j < a.cols(); ++j) {
    map.Apply(context, Vector::Unit(a.cols(), j), image);
    a.col(j) = image;
  }
  return a;
}

TEST(LinearMapTest, AdjointsAndNorms) {
  reference::Random random(1);
  Context context;
  std::vector<std::unique_ptr<LinearMap>> maps;
  maps.push_back(std::make_unique<IdentityMap>(Shape{3, 4}));
  maps.push_back(std::make_unique<DenseMap>(random.Gaussian(5, 9)));
  maps.push_back(std::make_unique<SparseMap>(RandomSparse(random, 7, 12)));
  for (int mode = 0; mode < 4; ++mode) {
    maps.push_back(std::make_unique<UnfoldingMap>(Shape{2, 3, 1, 4}, mode));
  }
  for (const auto& map : maps) {
    const Vector x = random.Gaussian(map->input_size());
    const Vector w = random.Gaussian(map->image_size());
    Vector image(w.size());
    Vector sum = x;
    map->Apply(context, x, image);
    map->AddAdjoint(context, w, sum);
    EXPECT_NEAR(image.dot(w), x.dot(sum) - x.dot(x), 1e-11);
    const double norm = reference::SingularValues(MatrixOf(*map))[0];
    EXPECT_NEAR(map->EstimateSquaredNorm(context), norm * norm,
                0.02 * norm * norm);
  }
}

TEST(LinearMapTest, UnfoldingPutsTheModeAlongTheRows) {
  Context context(2);
  const Shape shape = {70, 30, 50};
  const Vector numbers = Vector::LinSpaced(105'000, 0, 104'999);
  Vector image(numbers.size());
  const std::vector<Index> strides = {1500, 50, 1};
  for (int mode = 0; mode < 3; ++mode) {
    UnfoldingMap(shape, mode).Apply(context, numbers, image);
    const Index columns = image.size() / shape[mode];
    for (Index k = 0; k < image.size(); ++k) {
      ASSERT_EQ(std::lround(image[k]) / strides[mode] % shape[mode],
                k / columns);
    }
    std::sort(image.data(), image.data() + image.size());
    EXPECT_EQ(reference::Distance(image, numbers), 0);
  }
}

TEST(SmoothTest, GradientsAndCurvaturesMatchDifferences) {
  reference::Random random(2);
  Context context;
  std::vector<std::unique_ptr<Smooth>> terms;
  terms.push_back(std::make_unique<WeightedDistance>(random.Gaussian(6),
                                                     Vector::Constant(1, 3)));
  terms.push_back(std::make_unique<WeightedDistance>(
      random.Gaussian(6), random.Gaussian(6).cwiseAbs()));
  terms.push_back(std::make_unique<LeastSquares>(
      std::make_unique<DenseMap>(random.Gaussian(4, 6)), random.Gaussian(4)));
  for (const auto& f : terms) {
    const Vector x = random.Gaussian(6);
    const Vector d = random.Gaussian(6);
    Vector gradient = Vector::Zero(6);
    f->AddGradient(context, x, gradient);
    // Central differences are exact for a quadratic.
    const double ahead = f->Value(context, Vector(x + d));
    const double behind = f->Value(context, Vector(x - d));
    EXPECT_NEAR(gradient.dot(d), (ahead - behind) / 2, 1e-11);
    const double curvature = ahead + behind - 2 * f->Value(context, x);
    EXPECT_NEAR(f->Curvature(context, x, Vector(x + d)), curvature, 1e-11);
    EXPECT_LE(curvature, f->Smoothness(context) * d.dot(d) + 1e-11);
    EXPECT_GE(curvature, f->StrongConvexity() * d.dot(d) - 1e-11);
  }
}

TEST(MetricTest, MakesEqualityRowsOrthonormal) {
  reference::Random random(3);
  const SparseMap map(RandomSparse(random, 8, 20));
  const Metric metric(map.matrix(), std::vector<bool>(8, true));
  const Matrix a = MatrixOf(map);
  const Vector w = random.Gaussian(8);
  Vector r = reference::Times(a, reference::Times(Matrix(a.transpose()), w));
  metric.Apply(r);
  EXPECT_LT(reference::Distance(r, w), 1e-4);
}

}  // namespace
}  // namespace wpmm::solver
