// The C++ library: asynchronous reads and writes of titles, with deadlines or in spare time.
// Payload moves straight between this process and the storage agents where it can reach them, and
// otherwise through a broker. This is the library's only header.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace ropewalk {

struct Server {
  enum class Route { kBest, kDirect, kThroughBroker };

  std::string addresses;  // A broker's gRPC address, HOST:PORT, or several with commas.
  std::string token;      // These two for a server with TLS.
  std::string ca_file;    // Its authority's certificate, unless the system trusts that.
  Route route = Route::kBest;
};

struct PlayJob {
  std::string title;
  absl::Duration from;
  std::optional<absl::Duration> to;
  std::string format;  // "ts", "mp4" or "mkv"; by default one that carries the tracks faithfully.
  bool live = false;   // From the live edge of a recording.
};

struct ReadJob {
  std::string title;
  uint64_t offset = 0;
  std::optional<uint64_t> length;  // To the end if absent.
  double bits_per_second = 0;      // The rate to reserve; zero for spare time.
  absl::Duration start;            // With a rate: how long from now the first byte is wanted.
  uint64_t block_bytes = 0;        // With a rate: the most to read in one visit to a disk.
};

struct WriteJob {
  std::string title;
  std::optional<uint64_t> size_bytes;  // Where known; a title that cannot fit then fails at once.
  double bits_per_second = 0;          // The rate to reserve; zero for spare time.
  absl::Duration start;                // With a rate: how long from now the source begins.
  bool overwrite = false;
};

// Both are called on a thread that belongs to the transfer, and may block. An error ends it.
using Sink = std::function<absl::Status(absl::string_view bytes)>;
// Gives the next bytes, and none at the end.
using Source = std::function<absl::StatusOr<std::string>()>;

// A job under way. Thread-safe. Destroying it cancels it and waits; do that before its Client goes.
class Transfer {
 public:
  virtual ~Transfer() = default;

  // Waits for the mediator's answer. A job that is not admitted gives RESOURCE_EXHAUSTED. A write
  // through a broker hears no answer before its end.
  virtual absl::Status WaitForAdmission() = 0;
  // Waits for the end. A write that gives OK is durable, and its title exists.
  virtual absl::Status Wait() = 0;
  // Whether it ended within `time`.
  virtual bool WaitFor(absl::Duration time) = 0;
  // Returns at once. Wait then gives CANCELLED, unless the job had already done its work.
  virtual void Cancel() = 0;
};

// Thread-safe.
class Client {
 public:
  // `server` is a broker's gRPC address, HOST:PORT, or several with commas.
  static absl::StatusOr<std::unique_ptr<Client>> Connect(const std::string& server);
  static absl::StatusOr<std::unique_ptr<Client>> ConnectTo(const Server& server);
  virtual ~Client() = default;

  virtual std::unique_ptr<Transfer> StartRead(ReadJob job, Sink sink) = 0;
  virtual std::unique_ptr<Transfer> StartWrite(WriteJob job, Source source) = 0;
};

// A media title as one stream at its own pace, from a broker. If that is lost or drained, another
// of the server's addresses takes the stream up, with no frame lost or repeated.
std::unique_ptr<Transfer> StartPlay(const Server& server, PlayJob job, Sink sink);

}  // namespace ropewalk
