#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "common/async/task.h"

namespace ropewalk::http {

// How long a client may stop reading a response before its connection is closed.
inline constexpr absl::Duration kViewersPause = absl::Hours(4);        // An admitted viewer.
inline constexpr absl::Duration kDownloadersPause = absl::Minutes(5);  // A download in spare time.
inline constexpr absl::Duration kUsualPause = absl::Minutes(1);        // Anyone else.

// A response's status line and headers.
struct ResponseHead {
  int code = 200;
  std::optional<uint64_t> length;  // The body is chunked if this is absent.
  std::vector<std::pair<std::string, std::string>> fields;
  absl::Duration longest_pause = kUsualPause;
};

// One HTTP request and its response. It is an interface so that routes need not include Beast, and
// can be tested without a socket. Used on the loop.
class Exchange {
 public:
  virtual ~Exchange() = default;

  virtual std::string method() const = 0;
  // The path and query as they were sent, not yet decoded.
  virtual std::string target() const = 0;
  // The client's IP address, without its port.
  virtual const std::string& client_address() const = 0;
  // Returns a request header, or nothing if it is absent. Repeated ones are joined with commas.
  virtual std::optional<std::string> field(const char* name) const = 0;
  // The length of the request's body, or nothing if that is chunked.
  virtual std::optional<uint64_t> body_length() const = 0;

  // Returns the next bytes of the request's body, and none at its end. The first call answers
  // "Expect: 100-continue".
  virtual Task<absl::StatusOr<absl::Cord>> Read() = 0;

  // Sends the head and the first of the body. Call it once. An answer to HEAD sends no body.
  virtual Task<absl::Status> Respond(ResponseHead head, absl::Cord body = {}) = 0;
  // Sends more of the body, after Respond.
  virtual Task<absl::Status> Write(absl::Cord body) = 0;
  // Whether Respond has been called.
  virtual bool responded() const = 0;
  // Adds a header to whatever the response turns out to be, an error included.
  virtual void AddField(std::string name, std::string value) = 0;
};

}  // namespace ropewalk::http
