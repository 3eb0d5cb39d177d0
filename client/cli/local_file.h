// Where a command's output goes on this machine.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/descriptor.h"

namespace ropewalk::cli {

// A file appears under its name only at Commit, so a failure or an interruption leaves what was
// there. "-", a pipe and a device are written directly. A process has one at a time.
class OutputFile {
 public:
  // Refuses a file that holds anything, unless `replace`.
  static absl::StatusOr<std::unique_ptr<OutputFile>> Create(const std::string& path, bool replace);
  explicit OutputFile(Descriptor file, std::string path)
      : file_(std::move(file)), path_(std::move(path)) {}
  ~OutputFile();

  // `offset` is where the last write ended, unless the file can seek.
  absl::Status Write(uint64_t offset, absl::Cord bytes);
  absl::Status Append(absl::Cord bytes) { return Write(position_, std::move(bytes)); }
  // Writing may go on afterwards.
  absl::Status Commit();

  uint64_t position() const { return position_; }
  // Whether a write failed because the other end of the pipe was closed.
  bool reader_left() const { return reader_left_; }

 private:
  Descriptor file_;
  std::string path_;
  std::string temporary_;
  uint64_t position_ = 0;
  bool reader_left_ = false;
};

}  // namespace ropewalk::cli
