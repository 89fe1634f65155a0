#include "solver/linalg/least_fill.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <set>
#include <vector>

#include "tests/solver/support/reference.h"

namespace wpmm::solver {
namespace {

TEST(LeastFillTest, EachNodeAddsNoMoreEdgesThanAnyOtherWould) {
  constexpr Index kNodes = 40;
  for (int seed = 0; seed < 10; ++seed) {
    reference::Random random(seed);
    std::vector<std::set<Index>> around(kNodes);
    std::vector<Triplet> edges;
    for (int k = 0; k < 20 * seed; ++k) {
      const Index i = random.Integer(0, kNodes - 1);
      const Index j = random.Integer(0, i);
      edges.push_back({i, j, 1});
      if (i == j) continue;
      around[i].insert(j);
      around[j].insert(i);
    }
    const auto fill = [&](Index node) {
      Index count = 0;
      for (const Index a : around[node]) {
        for (const Index b : around[node])
          count += a < b && !around[a].contains(b) ? 1 : 0;
      }
      return count;
    };
    Context context;
    const std::vector<int32_t> order = LeastFillOrder(
        context, Sparse::FromTriplets(kNodes, kNodes, edges).pattern);
    std::set<Index> left(order.begin(), order.end());
    ASSERT_EQ(left.size(), kNodes);
    for (const Index node : order) {
      ASSERT_EQ(fill(node), fill(std::ranges::min(left, {}, fill)));
      left.erase(node);
      for (const Index a : around[node]) {
        around[a].insert(around[node].begin(), around[node].end());
        around[a].erase(a);
        around[a].erase(node);
      }
    }
  }
}

}  // namespace
}  // namespace wpmm::solver
