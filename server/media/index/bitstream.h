#pragma once

// Lets packets from several sources follow one another in a track. H.264 and HEVC get start codes,
// and every key frame its own parameter sets, so that nothing depends on a container's header.

#include <map>

#include "server/media/index/media_index.h"

namespace ropewalk::media {

// Whether a decoder takes a new description from the packets themselves.
bool DescribesItself(const StoredTrack& track);

// Whether the packet's bytes are to be changed, and the change.
bool NeedsConforming(const StoredTrack& track, const Packet& packet);
std::string Conform(const StoredTrack& track, const Packet& packet, absl::string_view bytes);

// Whether an H.264 picture, with start codes, depends on nothing before it. A key frame need not.
bool IsIdr(absl::string_view bytes);

// Where a container changes a picture's description on the way, which muxers cannot, this gives
// each packet the form that it needs instead. The track has passed its checks.
void GiveForms(StoredTrack& track, std::span<Packet> packets);

// The description of a track that is made of other tracks' packets.
class JoinedTrack {
 public:
  // It is like `model`.
  explicit JoinedTrack(const Track& model);

  // The packet, with its form and literals now this track's. `source` outlives this.
  Packet Adopt(const Track& source, size_t number);
  // The form of packets that lie whole and need nothing.
  uint16_t PlainForm() { return Intern({}); }
  bool has_too_many_forms() const { return ids_.size() > kMaxForms; }

  StoredTrack& stored() { return stored_; }

 private:
  uint16_t Intern(const StoredTrack::Form& form);

  StoredTrack stored_;
  std::map<std::string, uint16_t> ids_;
  // By the track, and the form that the packet has there.
  std::map<std::pair<const Track*, int>, uint16_t> adopted_;
};

}  // namespace ropewalk::media
