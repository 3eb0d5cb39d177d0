// Preloaded, it puts a process's calendar SKEW_SECONDS ahead of the machine's.
#include <dlfcn.h>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <sys/time.h>

#include <array>
#include <cstdarg>
#include <cstdlib>
#include <ctime>

namespace {

time_t Skew() {
  const char* const text = std::getenv("SKEW_SECONDS");
  return text == nullptr ? 0 : std::strtol(text, nullptr, 10);
}

template <typename Function>
Function* Original(const char* name) {
  return reinterpret_cast<Function*>(dlsym(RTLD_NEXT, name));
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name, performance-no-int-to-ptr)
extern "C" int clock_gettime(clockid_t clock, timespec* now) noexcept {
  static auto* const original = Original<int(clockid_t, timespec*)>("clock_gettime");
  static const time_t skew = Skew();
  const int result = original(clock, now);
  if (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE) now->tv_sec += skew;
  return result;
}

extern "C" int gettimeofday(timeval* out, void* /*zone*/) noexcept {
  timespec now = {};
  clock_gettime(CLOCK_REALTIME, &now);
  *out = {now.tv_sec, now.tv_nsec / 1000};
  return 0;
}

extern "C" time_t time(time_t* out) noexcept {
  timespec now = {};
  clock_gettime(CLOCK_REALTIME, &now);
  if (out != nullptr) *out = now.tv_sec;
  return now.tv_sec;
}

// Abseil waits until a time by the calendar, which the kernel must be told by its own.
extern "C" long syscall(long number, ...) noexcept {
  static auto* const original = Original<long(long, ...)>("syscall");
  static const time_t skew = Skew();
  std::array<long, 6> words = {};
  va_list list;
  va_start(list, number);
  for (long& word : words) word = va_arg(list, long);
  va_end(list);
  timespec until = {};
  if (number == SYS_futex && (words[1] & FUTEX_CLOCK_REALTIME) != 0 && words[3] != 0) {
    until = *reinterpret_cast<const timespec*>(words[3]);
    until.tv_sec = until.tv_sec > skew ? until.tv_sec - skew : 0;
    words[3] = reinterpret_cast<long>(&until);
  }
  return original(number, words[0], words[1], words[2], words[3], words[4], words[5]);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name, performance-no-int-to-ptr)
