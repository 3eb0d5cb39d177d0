#include "server/sandbox/process/confinement.h"

#include <sched.h>
#include <seccomp.h>
#include <sys/resource.h>

#include <algorithm>
#include <memory>

#include "common/check.h"
#include "common/errors.h"

namespace ropewalk::media {
namespace {

constexpr rlim_t kMaxMemoryBytes = rlim_t{2} << 30;

// These sanitizers map terabytes before main.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr bool kCanLimitMemory = false;
#else
constexpr bool kCanLimitMemory = true;
#endif

constexpr int kAllowedCalls[] = {
    SCMP_SYS(poll),
    SCMP_SYS(ppoll),
    SCMP_SYS(recvfrom),
    SCMP_SYS(sendto),
    SCMP_SYS(brk),
    SCMP_SYS(mmap),
    SCMP_SYS(mremap),
    SCMP_SYS(munmap),
    SCMP_SYS(mprotect),
    SCMP_SYS(madvise),
    SCMP_SYS(futex),
    SCMP_SYS(clock_gettime),
    SCMP_SYS(gettimeofday),
    SCMP_SYS(getrandom),
    SCMP_SYS(sched_getaffinity),
    SCMP_SYS(rt_sigprocmask),
    SCMP_SYS(rt_sigreturn),
    SCMP_SYS(restart_syscall),
    SCMP_SYS(exit),
    SCMP_SYS(exit_group),
#ifdef __SANITIZE_ADDRESS__
    // UBSan learns whether memory can be read by writing it to a pipe.
    SCMP_SYS(pipe2),
    SCMP_SYS(write),
    SCMP_SYS(close),
    // AddressSanitizer gives each new thread a stack for signals.
    SCMP_SYS(sigaltstack),
#endif
};

constexpr int kCallsOfThreads[] = {
    SCMP_SYS(set_robust_list), SCMP_SYS(rseq),      SCMP_SYS(rt_sigaction), SCMP_SYS(sched_yield),
    SCMP_SYS(clock_nanosleep), SCMP_SYS(nanosleep), SCMP_SYS(getpid),       SCMP_SYS(gettid),
};

int AllowThreads(void* filter) {
  // A filter cannot read clone3's flags, so the C library is made to fall back on clone.
  int result = seccomp_rule_add(filter, SCMP_ACT_ERRNO(ENOSYS), SCMP_SYS(clone3), 0);
  const scmp_arg_cmp is_thread = {0, SCMP_CMP_MASKED_EQ, CLONE_THREAD, CLONE_THREAD};
  if (result == 0)
    result = seccomp_rule_add_array(filter, SCMP_ACT_ALLOW, SCMP_SYS(clone), 1, &is_thread);
  for (const int call : kCallsOfThreads) {
    if (result == 0) result = seccomp_rule_add(filter, SCMP_ACT_ALLOW, call, 0);
  }
  return result;
}

absl::Status LowerLimit(int resource, rlim_t most) {
  rlimit limit = {};
  if (getrlimit(resource, &limit) != 0) return ErrnoStatus("reading a resource limit");
  limit.rlim_cur = limit.rlim_max = std::min(limit.rlim_max, most);
  return setrlimit(resource, &limit) == 0 ? absl::OkStatus() : ErrnoStatus("limiting a resource");
}

absl::Status FilterSystemCalls(bool with_threads) {
  // Refused calls fail rather than kill: libraries try harmless ones and carry on without them.
  const std::unique_ptr<void, void (*)(void*)> filter(seccomp_init(SCMP_ACT_ERRNO(EPERM)),
                                                      seccomp_release);
  if (filter == nullptr) return absl::InternalError("seccomp is not available");
  int result = seccomp_attr_set(filter.get(), SCMP_FLTATR_CTL_TSYNC, 1);
  for (const int call : kAllowedCalls) {
    if (result == 0) result = seccomp_rule_add(filter.get(), SCMP_ACT_ALLOW, call, 0);
  }
  if (result == 0 && with_threads) result = AllowThreads(filter.get());
  if (result == 0) result = seccomp_load(filter.get());
  return result == 0 ? absl::OkStatus() : ErrnoStatus("loading the seccomp filter", -result);
}

}  // namespace

absl::Status LimitMemory() {
  if (kCanLimitMemory) RETURN_IF_ERROR(LowerLimit(RLIMIT_DATA, kMaxMemoryBytes));
  return LowerLimit(RLIMIT_CORE, 0);
}

absl::Status EnterSandbox(std::optional<uint64_t> seconds, bool with_threads) {
  RETURN_IF_ERROR(LimitMemory());
  // Each thread's heap takes far more addresses than memory.
  if (kCanLimitMemory)
    RETURN_IF_ERROR(LowerLimit(RLIMIT_AS, (with_threads ? 4 : 1) * kMaxMemoryBytes));
  if (seconds) RETURN_IF_ERROR(LowerLimit(RLIMIT_CPU, *seconds));
  return InContext("there is no sandbox", FilterSystemCalls(with_threads));
}

}  // namespace ropewalk::media
