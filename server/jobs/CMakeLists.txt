# Takes the solver as a function, so it needs the codec's header but not its code.
wpmm_library(
  jobs
  SOURCES history.cc job_manager.cc job_set.cc machine.cc runtime.cc scheduler.cc trail.cc
          transient_jobs.cc
  PUBLIC wpmm::wire absl::strings Threads::Threads)
