#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <utility>

#include "server/media/index/media_index.h"

namespace ropewalk::media {

// Builds the description of a track that is made of other tracks' packets, as those of an edit and
// of trick play are. It collects their forms (see bitstream.h) and their literal bytes.
class JoinedTrack {
 public:
  // The new track gets the kind, codec, time base and language of `model`.
  explicit JoinedTrack(const Track& model);

  // Returns a copy of packet `number` of `source`, whose form and literal bytes now refer to this
  // track. The copy is never hidden. `source` must outlive this object.
  Packet Adopt(const Track& source, size_t number);
  // Returns the form for packets that are stored in one piece and already have start codes.
  uint16_t PlainForm() { return Intern({}); }
  // Whether there are more forms than a packet can name, which makes the track unusable.
  bool has_too_many_forms() const { return ids_.size() > kMaxForms; }

  // Returns the description so far, without packets. The caller may amend it.
  StoredTrack& stored() { return stored_; }

 private:
  // Returns the form's number, adding the form if it is new.
  uint16_t Intern(const StoredTrack::Form& form);

  StoredTrack stored_;
  std::map<std::string, uint16_t> ids_;  // The number of each form, by its serialised bytes.
  // The number here of each form that has been adopted, by its source track and its number there.
  std::map<std::pair<const Track*, int>, uint16_t> adopted_;
};

}  // namespace ropewalk::media
