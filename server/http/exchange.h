// One HTTP request and its response, without Beast's headers. Used on the loop.
#pragma once

#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/async/task.h"

namespace ropewalk::http {

// How long a client may stop reading: a viewer, one who downloads in spare time, and any other.
inline constexpr absl::Duration kViewersPause = absl::Hours(4);
inline constexpr absl::Duration kDownloadersPause = absl::Minutes(5);
inline constexpr absl::Duration kUsualPause = absl::Minutes(1);

struct ResponseHead {
  int code = 200;
  std::optional<uint64_t> length;  // The body is chunked if this is absent.
  std::vector<std::pair<std::string, std::string>> fields;
  absl::Duration longest_pause = kUsualPause;
};

class Exchange {
 public:
  virtual ~Exchange() = default;

  virtual std::string method() const = 0;
  virtual std::string target() const = 0;
  virtual const std::string& client_address() const = 0;
  // Repeated fields are joined with commas.
  virtual std::optional<std::string> field(const char* name) const = 0;
  virtual std::optional<uint64_t> body_length() const = 0;

  // Gives no bytes only at the end. The first call answers "Expect: 100-continue".
  virtual Task<absl::StatusOr<absl::Cord>> Read() = 0;

  // A head, with the first of the body; then any more of it. An answer to HEAD sends no body.
  virtual Task<absl::Status> Respond(ResponseHead head, absl::Cord body = {}) = 0;
  virtual Task<absl::Status> Write(absl::Cord body) = 0;
  virtual bool responded() const = 0;
  // For whatever the response turns out to be.
  virtual void AddField(std::string name, std::string value) = 0;
};

}  // namespace ropewalk::http
