#include "server/media/index/joined_track.h"

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/media/index/bitstream.h"

namespace ropewalk::media {

JoinedTrack::JoinedTrack(const Track& model) {
  stored_.set_kind(model.stored.kind());
  *stored_.mutable_codec() = model.stored.codec();
  *stored_.mutable_time_base() = model.stored.time_base();
  stored_.set_language(model.stored.language());
  stored_.set_disposition(model.stored.disposition());
  if (!HasNalUnits(stored_)) return;
  stored_.mutable_codec()->set_extradata(
      FormOf(stored_, stored_.codec().extradata()).parameter_sets());
  stored_.mutable_codec()->set_tag(0);
}

Packet JoinedTrack::Adopt(const Track& source, size_t number) {
  const StoredTrack& from = source.stored;
  Packet packet = source.packets[number];
  const auto [known, fresh] = adopted_.try_emplace({&source, int{packet.form}});
  if (fresh)
    known->second = Intern(from.forms().empty() ? FormOf(from, from.codec().extradata())
                                                : from.forms(packet.form));
  packet.form = known->second;
  packet.hidden = false;
  if (from.changes_format()) stored_.set_changes_format(true);
  const absl::string_view literal =
      absl::string_view(from.literals()).substr(packet.literal_at, packet.literal_bytes);
  if (!absl::EndsWith(stored_.literals(), literal))
    absl::StrAppend(stored_.mutable_literals(), literal);
  packet.literal_at = literal.empty() ? 0 : stored_.literals().size() - literal.size();
  return packet;
}

uint16_t JoinedTrack::Intern(const StoredTrack::Form& form) {
  const auto [known, fresh] =
      ids_.try_emplace(form.SerializeAsString(), stored_.forms_size() % kMaxForms);
  if (fresh) *stored_.add_forms() = form;
  return known->second;
}

}  // namespace ropewalk::media
