// Where a command's output goes on this machine.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/descriptor.h"

namespace ropewalk::cli {

// A destination for a command's data. A regular file is written under a temporary name and gets its
// own only at Commit, so a failure or an interruption leaves what was there. Standard output, a
// pipe and a device are written directly. A process may have only one at a time, because a signal
// handler removes the temporary file.
class OutputFile {
 public:
  // Opens `path`, or standard output for "-". Fails with ALREADY_EXISTS for a block device or a
  // file that is not empty, unless `replace`.
  static absl::StatusOr<std::unique_ptr<OutputFile>> Create(const std::string& path, bool replace);

  // Writes directly to `file`. `path` names it in errors.
  explicit OutputFile(Descriptor file, std::string path)
      : file_(std::move(file)), path_(std::move(path)) {}

  // Removes the temporary file, unless Commit has renamed it.
  ~OutputFile();

  // Writes all of `bytes` at `offset`. Unless the file can seek, `offset` must equal position().
  absl::Status Write(uint64_t offset, absl::Cord bytes);

  // Writes `bytes` where the last write ended.
  absl::Status Append(absl::Cord bytes) { return Write(position_, std::move(bytes)); }

  // Gives the file its name, replacing any that had it. Writing may go on afterwards.
  absl::Status Commit();

  // Returns the offset at which the last write ended.
  uint64_t position() const { return position_; }

  // Returns whether a write failed because the other end of the pipe was closed.
  bool reader_left() const { return reader_left_; }

 private:
  Descriptor file_;
  std::string path_;
  std::string temporary_;
  uint64_t position_ = 0;
  bool reader_left_ = false;
};

}  // namespace ropewalk::cli
