#include "workers.h"

#include <chrono>
#include <system_error>
#include <utility>

namespace owl {
namespace {

// Waking a sleeping thread can take as long as a pass over 10^5 rows, and the
// next pass usually follows within this time.
constexpr std::chrono::microseconds kWatchBeforeSleeping{200};

// Returns, holding the lock, once ready() is true.
template <class Ready>
std::unique_lock<std::mutex> wait_until(std::mutex& mutex, std::condition_variable& changed,
                                        const Ready& ready) {
  const auto bedtime = std::chrono::steady_clock::now() + kWatchBeforeSleeping;
  while (!ready() && std::chrono::steady_clock::now() < bedtime) std::this_thread::yield();
  std::unique_lock<std::mutex> lock(mutex);
  changed.wait(lock, ready);
  return lock;
}

}  // namespace

Workers::~Workers() {
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    closing_ = true;
    ++round_;
  }
  changed_.notify_all();
  for (std::thread& helper : helpers_) helper.join();
}

void Workers::run(std::ptrdiff_t count, const Task& task) {
  start_helpers(count - 1);
  {
    const std::lock_guard<std::mutex> lock(mutex_);
    task_ = &task;
    count_ = count;
    next_ = 0;
    ++round_;
  }
  changed_.notify_all();
  take_tasks();
  const auto lock = wait_until(mutex_, changed_, [&] { return helping_ == 0; });
  task_ = nullptr;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

// If the system refuses a thread, those already running do all the work.
void Workers::start_helpers(std::ptrdiff_t most) {
  try {
    for (; unstarted_ > 0 && static_cast<std::ptrdiff_t>(helpers_.size()) < most; --unstarted_) {
      helpers_.emplace_back([this] { help(); });
    }
  } catch (const std::system_error&) {
    unstarted_ = 0;
  }
}

void Workers::help() {
  for (unsigned seen = 0;;) {
    auto lock = wait_until(mutex_, changed_, [&] { return round_ != seen; });
    seen = round_;
    if (closing_) return;
    if (task_ == nullptr) continue;
    ++helping_;
    lock.unlock();
    take_tasks();
    lock.lock();
    if (--helping_ == 0) changed_.notify_all();
  }
}

void Workers::take_tasks() {
  try {
    for (std::ptrdiff_t i = next_++; i < count_; i = next_++) (*task_)(i);
  } catch (...) {
    const std::lock_guard<std::mutex> lock(mutex_);
    next_ = count_;
    if (!failure_) failure_ = std::current_exception();
  }
}

}  // namespace owl
