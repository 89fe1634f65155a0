#include "server/jobs/trail.h"

#include <gtest/gtest.h>

#include <thread>

namespace wpmm::jobs {
namespace {

v1::Activity At(double seconds, v1::Phase phase = v1::PHASE_SWEEPING) {
  v1::Activity activity;
  activity.set_phase(phase);
  activity.set_seconds(seconds);
  return activity;
}

TEST(TrailTest, AShortSolveHasACurveAndAWeekLongOneBoundedMemory) {
  Trail trail;
  for (int micros = 0; micros < 50'000; micros += 5)
    trail.Add(At(micros * 1e-6));
  EXPECT_GT(trail.After(-1).size(), 50);
  for (int second = 1; second < 7 * 86400; ++second) trail.Add(At(second));
  EXPECT_LT(trail.After(-1).size(), 600);
  EXPECT_GT(trail.After(3.5 * 86400).size(), 20);
}

TEST(TrailTest, EvenABriefPhaseIsSampledOnceWithTheLastKnownFigures) {
  Trail trail;
  v1::Activity sweep = At(100);
  sweep.set_objective(7);
  trail.Add(sweep);
  for (int i = 1; i <= 9; ++i) {
    trail.Add(At(100 + i * 1e-6,
                 i % 2 == 0 ? v1::PHASE_SWEEPING : v1::PHASE_CERTIFYING));
  }
  const auto later = trail.After(100);
  ASSERT_EQ(later.size(), 1);
  EXPECT_EQ(later[0].phase(), v1::PHASE_CERTIFYING);
  EXPECT_EQ(later[0].objective(), 7);
  EXPECT_FALSE(later[0].has_infeasibility());
}

TEST(TrailTest, TimeRunsOnWhileTheSolverIsSilent) {
  Trail trail;
  trail.Begin(3, 40);
  EXPECT_EQ(trail.Now().seconds(), 40);
  std::this_thread::sleep_for(std::chrono::milliseconds(20));
  EXPECT_GE(trail.Now().seconds(), 40.02);
  EXPECT_EQ(trail.Now().phase(), v1::PHASE_PRESOLVING);
  EXPECT_EQ(trail.Now().iteration(), 3);
}

}  // namespace
}  // namespace wpmm::jobs
