#include "server/jobs/scheduler.h"

#include <gmock/gmock.h>

#include <set>

#include "tests/server/fakes.h"

namespace wpmm::jobs {
namespace {

using testing::ElementsAre;

// Tasks that note their start, and run until the test releases them.
class SchedulerTest : public testing::Test {
 protected:
  void Start(int workers, int64_t memory = 100) {
    scheduler_ = std::make_unique<Scheduler>(workers, memory);
  }

  void TearDown() override {
    Release("*");
    scheduler_.reset();
  }

  void Add(Task task) {
    task.run = [this, id = task.id](const ReserveMemory& reserve) {
      std::unique_lock lock(mutex_);
      started_.push_back(id);
      reserve_[id] = reserve;
      changed_.wait(lock, [&] {
        return released_.contains(id) || released_.contains("*");
      });
    };
    scheduler_->Enqueue(std::move(task));
  }

  void Release(const std::string& id) {
    const std::lock_guard lock(mutex_);
    released_.insert(id);
    changed_.notify_all();
  }

  std::vector<std::string> Started(size_t count) {
    EXPECT_TRUE(fakes::Eventually([&] {
      const std::lock_guard lock(mutex_);
      return started_.size() >= count;
    }));
    const std::lock_guard lock(mutex_);
    return started_;
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::string> started_;
  std::set<std::string> released_;
  std::map<std::string, ReserveMemory> reserve_;
  std::unique_ptr<Scheduler> scheduler_;
};

TEST_F(SchedulerTest, GoesByPriorityThenAge) {
  Start(1);
  Add({.id = "0"});
  Started(1);
  Add({.id = "1", .priority = INT_MIN});
  Add({.id = "2"});
  Add({.id = "3", .priority = 5});
  Add({.id = "4"});
  Release("*");
  EXPECT_THAT(Started(5), ElementsAre("0", "3", "2", "4", "1"));
}

TEST_F(SchedulerTest, OwnersTakeTurnsWhateverTheirPriorities) {
  Start(1);
  for (const char* id : {"a1", "a2", "a3"}) Add({id, "a", /*priority=*/9});
  Started(1);
  for (const char* id : {"b1", "b2"}) Add({id, "b"});
  Release("*");
  EXPECT_THAT(Started(5), ElementsAre("a1", "b1", "a2", "b2", "a3"));
}

TEST_F(SchedulerTest, AFreeWorkerGoesToTheOwnerWithFewestRunning) {
  Start(2);
  Add({"a1", "a"});
  Started(1);
  Add({"b1", "b"});
  Started(2);
  Add({"a2", "a"});
  Add({"b2", "b"});
  Release("b1");
  EXPECT_THAT(Started(3), ElementsAre("a1", "b1", "b2"));
}

TEST_F(SchedulerTest, SmallTasksPassALargeOneButNeverStarveIt) {
  Start(4);
  Add({.id = "1", .memory_bytes = 50});
  Started(1);
  Add({.id = "2", .memory_bytes = 80});
  Add({.id = "3", .memory_bytes = 30});  // Fits now, but not beside "2".
  Add({.id = "4", .memory_bytes = 20});
  EXPECT_THAT(Started(2), ElementsAre("1", "4"));
  Release("1");
  EXPECT_THAT(Started(3), ElementsAre("1", "4", "2"));
  EXPECT_EQ(scheduler_->load().memory_bytes, 100);
}

TEST_F(SchedulerTest, WithdrawingALargeTaskFreesThoseBehindIt) {
  Start(2);
  Add({.id = "1", .memory_bytes = 50});
  Started(1);
  Add({.id = "2", .memory_bytes = 100});
  Add({.id = "3", .memory_bytes = 10});
  EXPECT_FALSE(scheduler_->Withdraw("1"));
  EXPECT_TRUE(scheduler_->Withdraw("2"));
  EXPECT_THAT(Started(2), ElementsAre("1", "3"));
}

TEST_F(SchedulerTest, ARunningTaskGrowsOnlyIntoFreeMemory) {
  Start(2);
  Add({.id = "1", .memory_bytes = 30});
  Add({.id = "2", .memory_bytes = 30});
  Started(2);
  EXPECT_FALSE(reserve_["1"](41));
  EXPECT_TRUE(reserve_["1"](10));
  EXPECT_EQ(scheduler_->load().memory_bytes, 70);
  EXPECT_TRUE(reserve_["1"](40));  // In all, not on top of the 10.
  EXPECT_FALSE(reserve_["2"](1));
}

TEST_F(SchedulerTest, SuspectsRunOneAtATime) {
  Start(3);
  Add({.id = "1", .suspect = true});
  Started(1);
  Add({.id = "2", .suspect = true});
  Add({.id = "3"});
  EXPECT_THAT(Started(2), ElementsAre("1", "3"));
  Release("1");
  EXPECT_THAT(Started(3), ElementsAre("1", "3", "2"));
}

TEST(QueuePlaceTest, CountsPrioritiesAndTheTurnsOfOtherOwners) {
  Scheduler scheduler(/*workers=*/0, 100);
  for (const char* id : {"a1", "a2", "a3"})
    scheduler.Enqueue({.id = id, .owner = "a"});
  scheduler.Enqueue({.id = "a4", .owner = "a", .priority = 1});
  EXPECT_EQ(scheduler.Place("a4"), 1);
  EXPECT_EQ(scheduler.Place("a3"), 4);
  scheduler.Enqueue({.id = "b1", .owner = "b"});
  scheduler.Enqueue({.id = "b2", .owner = "b"});
  EXPECT_EQ(scheduler.Place("b2"), 3);
  EXPECT_EQ(scheduler.Place("a3"), 6);
  EXPECT_EQ(scheduler.Place("unknown"), 7);
}

}  // namespace
}  // namespace wpmm::jobs
