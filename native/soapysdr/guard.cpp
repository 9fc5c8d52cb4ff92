#include "guard.h"

#include <pthread.h>
#include <signal.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <exception>
#include <future>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <system_error>
#include <thread>

namespace {

using namespace std::chrono_literals;

// A read or write is asked to wait for a second at most. Setters calibrate, and opening loads an FPGA.
constexpr auto streamingLimit = 4s, settingLimit = 10s, openingLimit = 120s;
constexpr auto limitAfterFault = 1500ms;
// Time is counted in these steps, so that a host that was suspended is not taken for a driver that hangs.
constexpr auto waitStep = 50ms;
// A parked thread may hold a lock that the rest of the process needs, such as malloc's.
constexpr unsigned secondsToLiveAfterCrash = 15;
// What a program's main thread has, where drivers are usually called.
constexpr std::size_t driverStackBytes = 8 << 20;

std::atomic<bool> guarded{false}, hurried{false};

// Written once, perhaps by a signal handler, which can neither lock nor allocate.
char faultText[400];
std::atomic<bool> faultClaimed{false}, faultWritten{false};

void noteFault(std::initializer_list<const char*> parts) {
  if (faultClaimed.exchange(true)) return;
  for (const char* part : parts) std::strncat(faultText, part, sizeof faultText - 1 - std::strlen(faultText));
  faultWritten = true;
}

// A thread inherits its creator's signal mask. So blocking a signal that nobody uses marks our callers of
// drivers, and also every thread that a driver starts.
constexpr int markerSignal = SIGURG;

void markAsDriverThread() {
  sigset_t marker;
  sigemptyset(&marker);
  sigaddset(&marker, markerSignal);
  pthread_sigmask(SIG_BLOCK, &marker, nullptr);
}

bool isDriverThread() {
  sigset_t blocked;
  pthread_sigmask(SIG_BLOCK, nullptr, &blocked);
  return sigismember(&blocked, markerSignal) == 1;
}

[[noreturn]] void park() {
  for (unsigned second = 0; second < secondsToLiveAfterCrash; second++) sleep(1);
  for (const char* part : {"trislot: ", static_cast<const char*>(faultText), "\n"}) {
    if (write(STDERR_FILENO, part, std::strlen(part)) < 0) break;
  }
  _exit(1);
}

struct FatalSignal {
  int number;
  const char* fault;
  struct sigaction previous;
};

FatalSignal fatalSignals[] = {
    {SIGABRT, "the driver aborted", {}},         {SIGSEGV, "the driver crashed (SIGSEGV)", {}},
    {SIGBUS, "the driver crashed (SIGBUS)", {}}, {SIGFPE, "the driver crashed (SIGFPE)", {}},
    {SIGILL, "the driver crashed (SIGILL)", {}},
};

void onFatalSignal(int number, siginfo_t* info, void* context) {
  for (const FatalSignal& fatal : fatalSignals) {
    if (fatal.number != number) continue;
    if (isDriverThread()) {
      noteFault({fatal.fault});
      park();
    }
    // Node handles SIGSEGV itself, for WebAssembly's bounds checks.
    if (fatal.previous.sa_flags & SA_SIGINFO) return fatal.previous.sa_sigaction(number, info, context);
    sigaction(number, &fatal.previous, nullptr);
    raise(number);
  }
}

std::terminate_handler previousTerminate;

// SIGABRT would follow, but by then the exception's text is gone.
[[noreturn]] void onTerminate() {
  if (!isDriverThread()) {
    previousTerminate();
    std::abort();
  }
  try {
    if (const auto uncaught = std::current_exception()) std::rethrow_exception(uncaught);
  } catch (const std::exception& error) {
    noteFault({"the driver aborted (", error.what(), ")"});
  } catch (...) {
    // It has no text.
  }
  noteFault({"the driver aborted"});
  park();
}

// Makes one thread's calls for it. It is never joined, since it may be stuck.
class Deputy {
 public:
  // Not a std::thread, which on macOS has a stack of only 512 KiB.
  Deputy() {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, driverStackBytes);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    auto* const desk = new std::shared_ptr<Desk>(desk_);
    pthread_t thread;
    const int error = pthread_create(&thread, &attributes, start, desk);
    pthread_attr_destroy(&attributes);
    if (error == 0) return;
    delete desk;
    throw std::system_error(error, std::generic_category(), "cannot start a thread for the driver");
  }
  ~Deputy() { hand({}); }

  // An empty task dismisses it.
  void hand(std::packaged_task<Value()> task) {
    {
      const std::lock_guard<std::mutex> lock(desk_->mutex);
      desk_->task = std::move(task);
      desk_->isNew = true;
    }
    desk_->changed.notify_one();
  }

 private:
  struct Desk {
    std::mutex mutex;
    std::condition_variable changed;
    std::packaged_task<Value()> task;
    bool isNew = false;
  };

  static void* start(void* argument) noexcept {
    const std::unique_ptr<std::shared_ptr<Desk>> desk(static_cast<std::shared_ptr<Desk>*>(argument));
    serve(*desk);
    return nullptr;
  }

  static void serve(const std::shared_ptr<Desk>& desk) {
    markAsDriverThread();
    for (;;) {
      std::unique_lock<std::mutex> lock(desk->mutex);
      desk->changed.wait(lock, [&] { return desk->isNew; });
      desk->isNew = false;
      auto task = std::move(desk->task);
      lock.unlock();
      if (!task.valid()) return;
      task();
    }
  }

  const std::shared_ptr<Desk> desk_ = std::make_shared<Desk>();
};

struct LostHandles {
  std::mutex mutex;
  std::set<int> handles;
  std::set<int> streamThreads;
};
// Never destroyed: other threads may still call while the process exits.
LostHandles& lost = *new LostHandles;

bool isLost(int handle) {
  if (!faultWritten) return false;
  const std::lock_guard<std::mutex> lock(lost.mutex);
  return handle == 0 || lost.handles.count(handle) > 0;
}

std::chrono::milliseconds limitOf(Patience patience) {
  if (faultWritten) return limitAfterFault;
  if (patience == Patience::Setting) return settingLimit;
  return patience == Patience::Opening && !hurried ? openingLimit : streamingLimit;
}

// Gives the process's fault.
std::string giveUp(const std::string& name, int handle, std::chrono::milliseconds waited) {
  const std::string hang =
      "the driver did not return from " + name + " within " + std::to_string(waited / 1s) + " s";
  noteFault({hang.c_str()});
  const std::lock_guard<std::mutex> lock(lost.mutex);
  lost.handles.insert(handle);
  return faultWritten ? driverFault() : hang;
}

// Times the calls that a streaming thread makes itself.
class Watch {
 public:
  // Runs on a thread of its own, until the watched one has ended or is lost.
  static void keep(const std::weak_ptr<Watch> watched, int streamHandle) {
    for (;; std::this_thread::sleep_for(waitStep)) {
      const auto watch = watched.lock();
      if (!watch) return;
      if (watch->runsOut()) break;
    }
    const std::lock_guard<std::mutex> lock(lost.mutex);
    lost.handles.insert(streamHandle);
    lost.streamThreads.insert(streamHandle);
  }

  Value time(const std::string& name, int handle, Patience patience, const std::function<Value()>& work) {
    note(Call{&name, handle, patience, 0ms});
    try {
      Value result = work();
      note(std::nullopt);
      return result;
    } catch (...) {
      note(std::nullopt);
      throw;
    }
  }

 private:
  struct Call {
    const std::string* name;
    int handle;
    Patience patience;
    std::chrono::milliseconds waited;
  };

  void note(std::optional<Call> call) {
    const std::lock_guard<std::mutex> lock(mutex_);
    // The others have gone on without this thread, so it must not wake.
    while (givenUp_) pause();
    call_ = call;
  }

  bool runsOut() {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (!call_ || (call_->waited += waitStep) < limitOf(call_->patience)) return false;
    giveUp(*call_->name, call_->handle, call_->waited);
    return givenUp_ = true;
  }

  std::mutex mutex_;
  std::optional<Call> call_;
  bool givenUp_ = false;
};

thread_local std::shared_ptr<Watch> ownWatch;

}  // namespace

void guardDrivers() {
  if (guarded.exchange(true)) return;
#if defined(__GLIBC__) || defined(__APPLE__)
  // libbladeRF prints its chip's errors with printf, into the midst of results. Node writes to the descriptor
  // itself.
  stdout = stderr;
#endif
  previousTerminate = std::set_terminate(onTerminate);
  struct sigaction action {};
  action.sa_sigaction = onFatalSignal;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigemptyset(&action.sa_mask);
  for (FatalSignal& fatal : fatalSignals) sigaction(fatal.number, &action, &fatal.previous);
}

void streamOnThisThread(int streamHandle) {
  if (!guarded) return;
  ownWatch = std::make_shared<Watch>();
  std::thread(Watch::keep, std::weak_ptr<Watch>(ownWatch), streamHandle).detach();
  markAsDriverThread();
}

bool isStreamThreadLost(int streamHandle) {
  const std::lock_guard<std::mutex> lock(lost.mutex);
  return lost.streamThreads.count(streamHandle) > 0;
}

bool callsGoThroughDeputy() { return guarded && !ownWatch; }

std::string driverFault() { return faultWritten ? faultText : ""; }

Value callDriver(const std::string& name, int handle, Patience patience, std::function<Value()> work) {
  if (!guarded) return work();
  if (isLost(handle)) throw DriverLost(driverFault());
  if (ownWatch) return ownWatch->time(name, handle, patience, work);
  thread_local std::unique_ptr<Deputy> deputy;
  if (!deputy) deputy = std::make_unique<Deputy>();
  std::packaged_task<Value()> task(std::move(work));
  std::future<Value> result = task.get_future();
  deputy->hand(std::move(task));

  auto waited = 0ms;
  for (; waited < limitOf(patience); waited += waitStep) {
    if (result.wait_for(waitStep) == std::future_status::ready) return result.get();
  }
  deputy.reset();
  throw DriverLost(giveUp(name, handle, waited));
}

void hurryDrivers() { hurried = true; }
