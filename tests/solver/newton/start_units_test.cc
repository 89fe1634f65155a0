#include "solver/newton/start_units.h"

#include <gtest/gtest.h>

#include <vector>

namespace wpmm::solver {
namespace {

// Two matrices of order 2, with their first diagonal cells in rows 0 and 3. The
// data ask for very different scales there.
TEST(StartUnitsTest, TiedDiagonalCellsStartEqual) {
  constexpr Index kRows = 6;
  constexpr Index kData = 20;
  std::vector<Triplet> entries = {{0, kData, 1}, {3, kData, -1}};
  for (Index j = 0; j < kData; ++j) {
    const Index first = 3 * (j % 2);
    entries.push_back({first, j, first == 0 ? 1e-6 : 1});
    entries.push_back({first + 2, j, 1});
  }
  ConicForm form;
  form.a = Sparse::FromTriplets(kRows, kData + 1, entries);
  form.b = Vector::Zero(kRows);
  form.cost = Vector::Ones(kData + 1);
  form.semidefinite.assign(2, {Layout::Triangle(2), {}});
  Context context;
  const Vector apart = StartUnits(context, form).Slacks();
  EXPECT_LT(10 * apart[0], apart[3]);
  form.cost[kData] = 0;
  const Vector tied = StartUnits(context, form).Slacks();
  EXPECT_EQ(tied[0], tied[3]);
}

}  // namespace
}  // namespace wpmm::solver
