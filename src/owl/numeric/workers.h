#ifndef OWL_NUMERIC_WORKERS_H
#define OWL_NUMERIC_WORKERS_H

#include <atomic>
#include <condition_variable>
#include <cstddef>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

namespace owl {

// Threads that help their owner with numbered tasks. They start when first needed
// and end with this object, so none is left for a fork of the process to wait on.
class Workers {
 public:
  using Task = std::function<void(std::ptrdiff_t)>;

  explicit Workers(int helpers) : unstarted_(helpers) {}
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;
  ~Workers();

  // Runs task(0), ..., task(count - 1). The first exception cancels the tasks not
  // yet begun and is rethrown. A task must not call run().
  void run(std::ptrdiff_t count, const Task& task);

 private:
  void start_helpers(std::ptrdiff_t most);
  void help();
  void take_tasks();

  int unstarted_;
  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable changed_;
  // These change only under `mutex_`. The atomic ones are also watched without it.
  const Task* task_ = nullptr;  // null when no helper may join
  std::ptrdiff_t count_ = 0;
  std::exception_ptr failure_;
  bool closing_ = false;
  std::atomic<unsigned> round_{0};
  std::atomic<int> helping_{0};
  // The first task not yet begun.
  std::atomic<std::ptrdiff_t> next_{0};
};

}  // namespace owl

#endif
