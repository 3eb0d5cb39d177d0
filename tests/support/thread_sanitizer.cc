// Debian's Abseil is built without ThreadSanitizer, which therefore cannot see its locks. In a
// program that links this file, each of these calls tells the sanitizer and then goes on to the
// library's own.

#include <dlfcn.h>
#include <sanitizer/tsan_interface.h>

#include <cstring>

#include "absl/synchronization/blocking_counter.h"
#include "absl/synchronization/mutex.h"
#include "absl/synchronization/notification.h"

// NOLINTBEGIN(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
extern "C" void AnnotateIgnoreReadsBegin(const char* file, int line);
extern "C" void AnnotateIgnoreReadsEnd(const char* file, int line);

// Nor can it see the atomics by which gRPC passes calls between threads, and by which cords and
// statuses count references.
extern "C" const char* __tsan_default_suppressions() {
  return "race:libgrpc\nrace:libgpr\nrace:libupb\nrace:grpc::\n"
         "race:libabsl_cord\nrace:cord_internal\nrace:absl::*::Cord::\nrace:libabsl_status\n";
}
extern "C" const char* __tsan_default_options() { return "halt_on_error=1"; }

namespace {

enum Order { kReleases = 1, kAcquires = 2, kBoth = kReleases | kAcquires };

class Ordering {
 public:
  Ordering(const void* object, Order order) : object_(const_cast<void*>(object)), order_(order) {
    if ((order_ & kReleases) != 0) __tsan_release(object_);
    // A thread that unlocks goes on to test the conditions that others wait for.
    AnnotateIgnoreReadsBegin(__FILE__, __LINE__);
  }
  ~Ordering() {
    AnnotateIgnoreReadsEnd(__FILE__, __LINE__);
    if ((order_ & kAcquires) != 0) __tsan_acquire(object_);
  }

 private:
  void* object_;
  Order order_;
};

template <auto Method, typename Result = void, typename... Arguments>
Result Library(const void* lock, Order order, Arguments... arguments) {
  static void* const function = [] {
    const auto method = Method;
    void* ours = nullptr;
    std::memcpy(static_cast<void*>(&ours), &method, sizeof ours);
    Dl_info symbol;
    dladdr(ours, &symbol);
    return dlsym(RTLD_NEXT, symbol.dli_sname);
  }();
  const Ordering ordering(lock, order);
  return reinterpret_cast<Result (*)(Arguments...)>(function)(arguments...);
}

}  // namespace

namespace absl {

void Mutex::Lock() { Library<&Mutex::Lock>(this, kAcquires, this); }
void Mutex::Unlock() { Library<&Mutex::Unlock>(this, kReleases, this); }
void Mutex::ReaderLock() { Library<&Mutex::ReaderLock>(this, kAcquires, this); }
void Mutex::ReaderUnlock() { Library<&Mutex::ReaderUnlock>(this, kReleases, this); }
void Mutex::LockWhen(const Condition& condition) {
  Library<&Mutex::LockWhen>(this, kAcquires, this, &condition);
}
bool Mutex::AwaitWithTimeout(const Condition& condition, Duration timeout) {
  return Library<&Mutex::AwaitWithTimeout, bool>(this, kBoth, this, &condition, timeout);
}
void CondVar::Wait(Mutex* mutex) { Library<&CondVar::Wait>(mutex, kBoth, this, mutex); }
bool CondVar::WaitWithDeadline(Mutex* mutex, Time deadline) {
  return Library<&CondVar::WaitWithDeadline, bool>(mutex, kBoth, this, mutex, deadline);
}
void Notification::Notify() { Library<&Notification::Notify>(this, kReleases, this); }
void Notification::WaitForNotification() const {
  Library<&Notification::WaitForNotification>(this, kAcquires, this);
}
bool Notification::WaitForNotificationWithTimeout(Duration timeout) const {
  return Library<&Notification::WaitForNotificationWithTimeout, bool>(this, kAcquires, this,
                                                                      timeout);
}
bool BlockingCounter::DecrementCount() {
  return Library<&BlockingCounter::DecrementCount, bool>(this, kReleases, this);
}
void BlockingCounter::Wait() { Library<&BlockingCounter::Wait>(this, kAcquires, this); }

}  // namespace absl
// NOLINTEND(readability-identifier-naming, readability-inconsistent-declaration-parameter-name)
