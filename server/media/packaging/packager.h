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

  // The container of a stream. If unspecified, it is the DefaultFormat.
  v1::Format format = v1::FORMAT_UNSPECIFIED;
  // If set, the output is an ordinary file with this extension (without the dot), and not a stream.
  // A file's chunks may revisit offsets.
  std::string file_extension;
  // If set, only this part of the stream is made. `from` must then be the excerpt's `start`.
  std::optional<Excerpt> excerpt;
};

// A stretch of the stored bytes, and when its first byte is needed, counted from the first output.
struct Fetch {
  uint64_t offset = 0;
  uint64_t length = 0;
  absl::Duration needed_at;
};

// What a packager will make, as known before any byte is read.
struct PackageOutline {
  v1::Format format = v1::FORMAT_UNSPECIFIED;  // The stream's; unspecified for a file.
  absl::Duration start;                        // Where in the title the output really begins.
  absl::Duration duration;
  std::vector<Fetch> fetches;         // In the order to feed them; `needed_at` never falls.
  std::vector<std::string> warnings;  // One for each track that is left out or loses something.
};

// A piece of the output.
struct PackagedChunk {
  absl::Cord data;
  uint64_t offset = 0;          // In the output. Always the end of the last chunk, for a stream.
  absl::Duration due_at;        // When a player needs it, on the time line of `Fetch::needed_at`.
  std::optional<Excerpt> rest;  // Set if the stream can be resumed just after this chunk.
};

// Returns the stream format that carries the title's tracks most faithfully.
v1::Format DefaultFormat(const MediaIndex& index);

// Packages a title whose index is complete. Feed it the bytes of `outline().fetches`, and call Next
// until it has `finished()`.
class Packager {
 public:
  // Fails with INVALID_ARGUMENT for a malformed request, OUT_OF_RANGE if the title has nothing at
  // those times, and FAILED_PRECONDITION if the container cannot carry it.
  static absl::StatusOr<std::unique_ptr<Packager>> Create(std::shared_ptr<const MediaIndex> index,
                                                          const PackageRequest& request);
  // Returns the fetches that Create's outline would have, at a small part of the cost. The request
  // must be for an excerpt that has tracks.
  static absl::StatusOr<std::vector<Fetch>> FetchesOfExcerpt(const MediaIndex& index,
                                                             const PackageRequest& request);
  virtual ~Packager() = default;

  virtual const PackageOutline& outline() const = 0;

  // Supplies the next bytes of the fetches, laid end to end and divided anywhere.
  virtual void Feed(absl::Cord bytes) = 0;

  // Returns the next chunk, or nothing if the packager needs to be fed or has finished. After an
  // error, every call returns that error.
  virtual absl::StatusOr<std::optional<PackagedChunk>> Next() = 0;
  // Whether Next has returned the last chunk.
  virtual bool finished() const = 0;
};

// Packages a title whose index still grows. Its outline has no fetches: each call of Extend plans
// another instalment of them.
class OpenPackager : public Packager {
 public:
  // Fails as Packager::Create does. With `sparse`, only the packets' own bytes are fetched, and no
  // gap between them is read through.
  static absl::StatusOr<std::unique_ptr<OpenPackager>> Create(
      std::shared_ptr<const MediaIndex> index, const PackageRequest& request, bool sparse);

  // Plans the packets now in the index that are decoded before `until`, in the title's time.
  // Returns their fetches, whose bytes are to be fed after those of earlier calls.
  virtual std::vector<Fetch> Extend(absl::Duration until) = 0;
  // Returns how much playing time has been planned but not yet output.
  virtual absl::Duration planned_ahead() const = 0;
  // Declares that Extend will not be called again, so that the output can be finished.
  virtual void End() = 0;
};

}  // namespace ropewalk
