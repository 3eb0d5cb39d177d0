#include "server/sandbox/indexer/locator.h"

#include <algorithm>
#include <cstring>
#include <limits>

#include "absl/strings/match.h"
#include "server/media/index/framing.h"

namespace ropewalk::media {
namespace {

// How many of the track's bytes may come between where a search starts and the packet.
constexpr size_t kSearchSlack = size_t{64} << 10;
// How far apart in the title two units of one packet may be.
constexpr uint64_t kMaxUnitGap = uint64_t{8} << 20;
// Matroska may strip a few bytes from the front of every packet.
constexpr size_t kMaxStrippedBytes = 16;
constexpr size_t kMaxLiteralPool = size_t{16} << 20;

std::optional<size_t> SearchBytes(absl::string_view in, absl::string_view wanted) {
  if (in.size() < wanted.size()) return std::nullopt;
  if (absl::StartsWith(in, wanted)) return 0;
  const void* found = memmem(in.data(), in.size(), wanted.data(), wanted.size());
  if (found == nullptr) return std::nullopt;
  return static_cast<const char*>(found) - in.data();
}

// The demuxer counts a position from the end of a TS packet, and from the payload of an AVI chunk.
int64_t UnitStart(StoredTrack::Framing framing, int64_t position) {
  if (position < 0) return position;
  if (framing == StoredTrack::TS_192) return position + 4;
  if (framing == StoredTrack::TS_204) return position + 16;
  return framing == StoredTrack::AVI ? position - 8 : position;
}

}  // namespace

std::optional<Packet> Locator::Locate(absl::string_view data, int64_t position) {
  if (data.size() > kMaxPacketBytes) return std::nullopt;
  const auto find_without = [&](size_t stripped) -> std::optional<Packet> {
    if (stripped >= data.size()) return std::nullopt;
    std::optional<Packet> packet = Find(data.substr(stripped), UnitStart(framing_, position));
    if (!packet || !AddLiteral(data.substr(0, stripped), *packet)) return std::nullopt;
    usual_literal_bytes_ = stripped;
    return packet;
  };
  if (auto packet = find_without(usual_literal_bytes_)) return packet;
  for (size_t stripped = 0; framing_ == StoredTrack::WHOLE && stripped <= kMaxStrippedBytes;
       ++stripped) {
    if (auto packet = find_without(stripped)) return packet;
  }
  // The packet was compressed, or pieced together by the demuxer, so the index holds all of it.
  Packet packet = {.offset = next_ ? next_->offset : 0};
  if (!AddLiteral(data, packet)) return std::nullopt;
  return packet;
}

std::optional<Packet> Locator::Find(absl::string_view data, int64_t position) {
  const auto reported = static_cast<uint64_t>(position);
  if (framing_ == StoredTrack::WHOLE) {
    // Laced packets share one position, and may be alike: each follows the last.
    const bool follows =
        next_ &&
        (position < 0 || (reported <= next_->offset && next_->offset - reported < kSearchSlack));
    if (follows && title_.Read(next_->offset, data.size()) == data) {
      return FindWhole(data, next_->offset);
    }
    if (position >= 0) return FindWhole(data, reported);
    return FindWhole(data, next_ ? next_->offset : 0);
  }
  if (next_ && (position < 0 || reported < next_->offset + kMaxUnitGap)) {
    if (auto packet = FindFramed(data, *next_)) return packet;
  }
  if (position < 0) return std::nullopt;
  return FindFramed(data, {.offset = reported});
}

std::optional<Packet> Locator::FindWhole(absl::string_view data, uint64_t from) {
  for (const size_t slack : {size_t{64}, kSearchSlack}) {
    if (const auto at = SearchBytes(title_.Read(from, data.size() + slack), data)) {
      const auto size = static_cast<uint32_t>(data.size());
      next_ = {.offset = from + *at + size};
      return Packet{.offset = from + *at, .extent = size, .size = size};
    }
  }
  return std::nullopt;
}

std::optional<Packet> Locator::FindFramed(absl::string_view data, Place from) {
  payload_.clear();
  pieces_.clear();
  size_t search_at_size = data.size();
  uint64_t last_unit = from.offset;
  for (uint64_t offset = from.offset; offset < title_.size() && offset - last_unit < kMaxUnitGap &&
                                      offset - from.offset < kMaxPacketBytes;) {
    const ContainerUnit unit = ParseContainerUnit(framing_, title_.Read(offset, kUnitHeaderBytes));
    const size_t skip = offset == from.offset ? from.skip : 0;
    if (unit.stream_id == stream_id_ && unit.payload_begin + skip < unit.payload_end) {
      const size_t begin = unit.payload_begin + skip;
      const size_t room = data.size() + kSearchSlack - payload_.size();
      const absl::string_view bytes =
          title_.Read(offset + begin, std::min(unit.payload_end - begin, room));
      pieces_.push_back({payload_.size(), {offset, skip}, unit.payload_begin});
      payload_.append(bytes.data(), bytes.size());
      last_unit = offset;
      if (bytes.size() == room) break;
      if (payload_.size() >= search_at_size) {
        if (SearchBytes(payload_, data)) break;
        search_at_size = 2 * payload_.size() - data.size() + 1;  // Doubles the slack.
      }
    }
    offset += unit.length;
  }
  const std::optional<size_t> at = SearchBytes(payload_, data);
  if (!at) return std::nullopt;
  const Packet packet = PlaceFramed(*at, data.size());
  if (packet.extent > kMaxPacketBytes) return std::nullopt;
  return packet;
}

Packet Locator::PlaceFramed(size_t begin, size_t size) {
  const auto piece_holding = [&](size_t at) -> const Piece& {
    return *std::prev(std::ranges::upper_bound(pieces_, at, {}, &Piece::begin));
  };
  const Piece& first = piece_holding(begin);
  const Piece& last = piece_holding(begin + size - 1);
  next_ = {last.place.offset, last.place.skip + begin + size - last.begin};
  const uint64_t end = next_->offset + last.header_bytes + next_->skip;
  return {.offset = first.place.offset,
          .extent = static_cast<uint32_t>(end - first.place.offset),
          .size = static_cast<uint32_t>(size),
          .skip = static_cast<uint32_t>(first.place.skip + begin - first.begin)};
}

bool Locator::AddLiteral(absl::string_view bytes, Packet& packet) {
  if (bytes.empty()) return true;
  if (bytes.size() > std::numeric_limits<uint16_t>::max()) return false;
  if (!absl::EndsWith(literals_, bytes)) {
    if (literals_.size() + bytes.size() > kMaxLiteralPool) return false;
    literals_.append(bytes.data(), bytes.size());
  }
  packet.literal_at = static_cast<uint32_t>(literals_.size() - bytes.size());
  packet.literal_bytes = static_cast<uint16_t>(bytes.size());
  return true;
}

}  // namespace ropewalk::media
