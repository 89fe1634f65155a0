#include "solver/linalg/context.h"

#include <gtest/gtest.h>

#include <new>

namespace wpmm::solver {
namespace {

TEST(ContextTest, AFailureOnAnyThreadReachesTheCaller) {
  Context context(3);
  for (int failing = 0; failing < 3; ++failing) {
    const auto work = [&](Index /*begin*/, Index /*end*/, int slot) {
      if (slot == failing) throw std::bad_alloc();
    };
    EXPECT_THROW(context.ParallelFor(30, 1e7, work), std::bad_alloc);
  }
  EXPECT_EQ(SquaredNorm(context, Vector::Ones(500'000)), 500'000);
}

}  // namespace
}  // namespace wpmm::solver
