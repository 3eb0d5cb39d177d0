#pragma once

#include <fcntl.h>
#include <sys/file.h>

#include <string>

#include "absl/status/statusor.h"
#include "common/descriptor.h"
#include "common/errors.h"

namespace ropewalk {

// Two mediators on one catalog would each collect the objects that the other is writing.
inline absl::StatusOr<Descriptor> LockCatalog(const std::string& path) {
  Descriptor lock(open((path + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (lock.valid() && flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
  if (errno != EWOULDBLOCK) return ErrnoStatus("cannot lock it");
  return absl::FailedPreconditionError("another ropewalkd is using it; give each its own --data");
}

}  // namespace ropewalk
