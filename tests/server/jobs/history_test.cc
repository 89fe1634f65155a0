#include "server/jobs/history.h"

#include <gtest/gtest.h>

namespace wpmm::jobs {
namespace {

TEST(HistoryTest, ALongRunKeepsItsStartAndEndWholeInBoundedMemory) {
  constexpr int kIterations = 600'000;
  History history;
  v1::Progress progress;
  for (int i = 1; i <= kIterations; ++i) {
    progress.set_iteration(i);
    history.Add(progress);
  }
  const auto all = history.After(0, kIterations);
  EXPECT_LT(all.size(), 200'000);
  EXPECT_EQ(all[131071].iteration(), 131072);
  EXPECT_EQ(all[131072].iteration(), 131072 + 16);
  const auto latest = history.After(kIterations - 30'000, 5);
  ASSERT_EQ(latest.size(), 5);
  EXPECT_EQ(latest[4].iteration(), kIterations - 30'000 + 5);
  EXPECT_TRUE(history.After(kIterations, 5).empty());
}

}  // namespace
}  // namespace wpmm::jobs
