// Where a title's packets lie and when they are due. Immutable; sessions share one.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "ropewalk/v1/media.pb.h"

namespace ropewalk {

class MediaIndex {
 public:
  // Checks everything: the bytes came from a process that read a stranger's file.
  static absl::StatusOr<std::shared_ptr<const MediaIndex>> Parse(absl::string_view stored,
                                                                 uint64_t title_bytes);
  const v1::MediaInfo& info() const;
  size_t memory_bytes() const;
};

}  // namespace ropewalk
