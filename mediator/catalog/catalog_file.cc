#include "mediator/catalog/catalog_file.h"

#include <fcntl.h>
#include <sys/file.h>

#include <filesystem>

#include "common/check.h"
#include "common/values.h"

namespace ropewalk {

absl::StatusOr<Descriptor> LockCatalog(const std::string& path) {
  Descriptor lock(open((path + ".lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  if (lock.valid() && flock(lock.get(), LOCK_EX | LOCK_NB) == 0) return lock;
  if (errno != EWOULDBLOCK) return ErrnoStatus("cannot lock it");
  return absl::FailedPreconditionError("another ropewalkd is using it; give each its own --data");
}

absl::Status MoveCatalogFile(const std::string& from, const std::string& to) {
  for (const char* suffix : {"", "-wal", "-shm"}) {
    const std::string file = from + suffix;
    const int result =
        to.empty() ? unlink(file.c_str()) : rename(file.c_str(), (to + suffix).c_str());
    if (result != 0 && errno != ENOENT) return ErrnoStatus("cannot move " + Quoted(file));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::string> SetCatalogAside(const std::string& path) {
  std::string kept;
  for (int number = 1; std::filesystem::exists(kept.empty() ? path : kept); ++number)
    kept = absl::StrCat(path, ".old-", number);
  RETURN_IF_ERROR(MoveCatalogFile(path, kept));
  return kept;
}

}  // namespace ropewalk
