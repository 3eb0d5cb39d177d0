#include "client/cli/local_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include <atomic>
#include <csignal>
#include <filesystem>
#include <vector>

#include "common/errors.h"
#include "common/values.h"

namespace ropewalk::cli {
namespace {

std::atomic<const char*> unfinished_file = nullptr;

void RemoveAndDie(int signal) {
  if (const char* path = unfinished_file) unlink(path);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

absl::StatusOr<std::unique_ptr<OutputFile>> OutputFile::Create(const std::string& path,
                                                               bool replace) {
  if (path == "-" || path == "/dev/stdout")
    return std::make_unique<OutputFile>(Descriptor(dup(STDOUT_FILENO)), path);
  struct stat status = {};
  const bool exists = stat(path.c_str(), &status) == 0;
  const bool holds_data =
      S_ISBLK(status.st_mode) || (S_ISREG(status.st_mode) && status.st_size > 0);
  if (holds_data && !replace) {
    return absl::AlreadyExistsError("the file " + Quoted(path) + " exists; --force replaces it");
  }
  if (exists && !S_ISREG(status.st_mode)) {
    Descriptor device(open(path.c_str(), O_WRONLY | O_CLOEXEC));
    if (!device.valid()) return ErrnoStatus("cannot write " + Quoted(path));
    return std::make_unique<OutputFile>(std::move(device), path);
  }

  std::error_code ignored;
  const std::filesystem::path target =
      exists ? std::filesystem::canonical(path, ignored) : std::filesystem::path(path);
  const std::string temporary = target.parent_path() / (".ropewalk-" + HexId(RandomId()));
  Descriptor file(open(temporary.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                       exists ? status.st_mode & 0777 : 0666));
  if (!file.valid()) return ErrnoStatus("cannot write " + Quoted(path));
  auto output = std::make_unique<OutputFile>(std::move(file), target);
  output->temporary_ = temporary;
  unfinished_file = output->temporary_.c_str();
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) {
    if (std::signal(signal, RemoveAndDie) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  return output;
}

OutputFile::~OutputFile() {
  unfinished_file = nullptr;
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

absl::Status OutputFile::Write(uint64_t offset, absl::Cord bytes) {
  if (offset != position_ && lseek(file_.get(), static_cast<off_t>(offset), SEEK_SET) < 0) {
    return ErrnoStatus("cannot go back in " + Quoted(path_));
  }
  position_ = offset + bytes.size();
  while (!bytes.empty()) {
    std::vector<iovec> parts;
    for (const absl::string_view chunk : bytes.Chunks()) {
      if (parts.size() < IOV_MAX) parts.push_back({const_cast<char*>(chunk.data()), chunk.size()});
    }
    const ssize_t written = writev(file_.get(), parts.data(), static_cast<int>(parts.size()));
    if (written < 0 && errno == EINTR) continue;
    reader_left_ = written < 0 && errno == EPIPE;
    if (written < 0) return ErrnoStatus("cannot write " + Quoted(path_));
    bytes.RemovePrefix(written);
  }
  return absl::OkStatus();
}

absl::Status OutputFile::Commit() {
  if (temporary_.empty()) return absl::OkStatus();
  if (rename(temporary_.c_str(), path_.c_str()) != 0)
    return ErrnoStatus("cannot write " + Quoted(path_));
  unfinished_file = nullptr;
  temporary_.clear();
  return absl::OkStatus();
}

}  // namespace ropewalk::cli
