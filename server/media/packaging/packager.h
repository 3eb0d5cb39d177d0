// Turns a title's stored bytes into a stream or a file in some container. A packager does no I/O
// and never waits: it says which bytes it needs and when, is fed them, and hands out timed output.
// One thread uses it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/cord.h"
#include "absl/time/time.h"
#include "ropewalk/v1/media.pb.h"
#include "server/media/index/media_index.h"
#include "server/media/packaging/excerpt.h"

namespace ropewalk {

struct PackageRequest {
  // Times count from the start of the title. Output begins at the key frame at or before `from`.
  absl::Duration from;
  absl::Duration to = absl::InfiniteDuration();

  // For a stream: its container.
  v1::Format format = v1::FORMAT_UNSPECIFIED;
  // For an ordinary file instead: its extension, without the dot. Output may then revisit offsets.
  std::string file_extension;
  // For a stream: only this part of it. `from` is then its start.
  std::optional<Excerpt> excerpt;
};

// A stretch of the stored bytes, and when its first byte is needed, counted from the first output.
struct Fetch {
  uint64_t offset = 0;
  uint64_t length = 0;
  absl::Duration needed_at;
};

struct PackageOutline {
  v1::Format format = v1::FORMAT_UNSPECIFIED;  // The stream's; unspecified for a file.
  absl::Duration start;                        // Where in the title the output really begins.
  absl::Duration duration;
  std::vector<Fetch> fetches;         // In the order to feed them; `needed_at` never falls.
  std::vector<std::string> warnings;  // One for each track that is left out, saying why.
};

struct PackagedChunk {
  absl::Cord data;
  uint64_t offset = 0;          // In the output. Always the end of the last chunk, for a stream.
  absl::Duration due_at;        // When a player needs it, on the time line of `Fetch::needed_at`.
  std::optional<Excerpt> rest;  // Set if the stream can be taken up just after this chunk.
};

// The stream format that carries its tracks faithfully.
v1::Format DefaultFormat(const MediaIndex& index);

class Packager {
 public:
  static absl::StatusOr<std::unique_ptr<Packager>> Create(std::shared_ptr<const MediaIndex> index,
                                                          const PackageRequest& request);
  virtual ~Packager() = default;

  virtual const PackageOutline& outline() const = 0;

  // Takes the next bytes of the fetches, laid end to end and cut anywhere.
  virtual void Feed(absl::Cord bytes) = 0;

  // The next chunk, or nothing if it needs to be fed or has `finished()`.
  virtual absl::StatusOr<std::optional<PackagedChunk>> Next() = 0;
  virtual bool finished() const = 0;
};

// For an index that grows. The outline has no fetches: they are planned a leg at a time.
class OpenPackager : public Packager {
 public:
  // With `sparse`, the bytes between the packets are not worth reading through.
  static absl::StatusOr<std::unique_ptr<OpenPackager>> Create(
      std::shared_ptr<const MediaIndex> index, const PackageRequest& request, bool sparse);

  // Plans the packets that are decoded before `until`, in the title's time.
  virtual std::vector<Fetch> Extend(absl::Duration until) = 0;
  // How far the plan reaches beyond the output.
  virtual absl::Duration planned_ahead() const = 0;
  // There will be no more legs.
  virtual void End() = 0;
};

}  // namespace ropewalk
