// What the media tests share for varying a sample title and for reading what is made of it.
#pragma once

#include <functional>
#include <numeric>
#include <string>
#include <vector>

#include "server/media/packaging/packager.h"
#include "tests/server/media/sample_index.h"
#include "tests/support/status_matchers.h"

namespace ropewalk {

// Returns the numbers from `begin` up to, but not including, `end`.
inline std::vector<int> Numbers(int begin, int end) {
  std::vector<int> numbers(end - begin);
  std::iota(numbers.begin(), numbers.end(), begin);
  return numbers;
}

inline media::StoredIndex StoredIndexOf(const SampleTitle& title) {
  return title.index->Store(title.bytes.size());
}

// Returns a sample title whose index `change` has altered.
inline SampleTitle ChangedSample(const std::function<void(media::StoredIndex&)>& change,
                                 const SampleSpec& spec = {}) {
  SampleTitle title = MakeSampleTitle(spec);
  media::StoredIndex index = StoredIndexOf(title);
  change(index);
  return WithIndex(std::move(title), index);
}

// Returns a sample title whose picture grows to 640x480 at `packet`.
inline SampleTitle ResizedSample(uint32_t packet, const SampleSpec& spec = {}) {
  return ChangedSample(
      [&](media::StoredIndex& index) {
        media::PacketExtra& extra = *index.mutable_tracks(0)->add_extras();
        extra.set_packet(packet);
        media::PictureSize{640, 480}.WriteTo(extra);
      },
      spec);
}

// What a packager has put out.
struct Packaged {
  std::string bytes;  // The chunks, end to end.
  std::vector<PackagedChunk> chunks;
};

// Feeds the fetches of `title` to the packager `step` bytes at a time, and appends its output.
inline void FeedAndDrain(Packager& packager, const std::vector<Fetch>& fetches,
                         const std::string& title, Packaged& out, size_t step = 1 << 30) {
  std::string fetched;
  for (const Fetch& fetch : fetches) fetched += title.substr(fetch.offset, fetch.length);
  for (size_t at = 0; at <= fetched.size(); at += step) {
    packager.Feed(absl::Cord(fetched.substr(at, step)));
    while (std::optional<PackagedChunk> chunk = Must(packager.Next())) {
      out.bytes += std::string(chunk->data);
      out.chunks.push_back(*std::move(chunk));
    }
  }
}

// Returns the whole output for `request`.
inline Packaged Package(const SampleTitle& title, const PackageRequest& request,
                        size_t step = 1 << 30) {
  const auto packager = Must(Packager::Create(title.index, request));
  Packaged out;
  FeedAndDrain(*packager, packager->outline().fetches, title.bytes, out, step);
  EXPECT_TRUE(packager->finished());
  return out;
}

}  // namespace ropewalk
