#include "server/media/index/bitstream.h"

#include <algorithm>
#include <map>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/media/codec/nal_units.h"

namespace ropewalk::media {
namespace {

constexpr absl::string_view kSequenceHeader("\0\0\1\xb3", 4);

bool IsH264(const StoredTrack& track) { return track.codec().name() == "h264"; }
bool IsHevc(const StoredTrack& track) { return track.codec().name() == "hevc"; }
bool IsMpeg2(const StoredTrack& track) {
  return track.codec().name() == "mpeg2video" || track.codec().name() == "mpeg1video";
}

}  // namespace

bool HasInBandParameters(const StoredTrack& track) {
  return IsH264(track) || IsHevc(track) || IsMpeg2(track);
}

bool HasNalUnits(const StoredTrack& track) { return IsH264(track) || IsHevc(track); }

StoredTrack::Form FormOf(const StoredTrack& track, absl::string_view extradata) {
  StoredTrack::Form form;
  form.set_framing(track.framing());
  form.set_stream_id(track.stream_id());
  if (!HasInBandParameters(track)) return form;
  const size_t length_at = IsHevc(track) ? 21 : 4;
  if (IsMpeg2(track) || extradata.size() <= length_at + 1 ||
      absl::StartsWith(extradata, kStartCode) ||
      absl::StartsWith(extradata, kStartCode.substr(1))) {
    form.set_parameter_sets(std::string(extradata));
    return form;
  }
  extradata.remove_prefix(length_at);
  form.set_nal_length_bytes((ConsumeNumber(extradata, 1) & 3) + 1);
  const size_t arrays = IsHevc(track) ? ConsumeNumber(extradata, 1) : 2;
  for (size_t array = 0; array < arrays; ++array) {
    size_t count = IsHevc(track) ? ConsumeNumber(extradata, 3) & 0xffff
                                 : ConsumeNumber(extradata, 1) & (array == 0 ? 0x1f : 0xff);
    for (; count > 0 && !extradata.empty(); --count)
      absl::StrAppend(form.mutable_parameter_sets(), kStartCode, ConsumeNalUnit(extradata, 2));
  }
  return form;
}

bool IsStoredAsInMp4(const StoredTrack& track) {
  const StoredCodec& codec = track.codec();
  if (codec.extradata().empty() || !track.forms().empty() || track.framing() != StoredTrack::WHOLE)
    return false;
  const bool has_configuration_record = codec.extradata().front() == 1;
  return codec.name() == "aac" || (HasNalUnits(track) && has_configuration_record);
}

bool NeedsNormalizing(const StoredTrack& track, const Packet& packet) {
  if (track.forms().empty()) return false;
  const StoredTrack::Form& form = track.forms(packet.form);
  return form.nal_length_bytes() > 0 || (packet.is_entry() && HasInBandParameters(track));
}

std::string NormalizePacket(const StoredTrack& track, const Packet& packet,
                            absl::string_view bytes) {
  constexpr int kHevcCra = 21;
  constexpr int kHevcBlaWithoutLeading = 18;
  const StoredTrack::Form& form = track.forms(packet.form);
  if (IsMpeg2(track))
    return absl::StrCat(
        absl::StrContains(bytes.substr(0, 64), kSequenceHeader) ? "" : form.parameter_sets(),
        bytes);

  const bool hevc = IsHevc(track);
  const auto type_of = [&](absl::string_view unit) {
    return hevc ? unit[0] >> 1 & 0x3f : unit[0] & 0x1f;
  };
  const int delimiter = hevc ? 35 : 9;
  const int sequence_parameters = hevc ? 33 : 7;
  const std::vector<absl::string_view> units = NalUnits(bytes, form.nal_length_bytes());
  bool needs_parameters =
      packet.is_entry() && std::ranges::count(units, sequence_parameters, type_of) == 0;
  std::string out;
  out.reserve(bytes.size() + form.parameter_sets().size() + 4 * units.size());
  for (const absl::string_view unit : units) {
    if (type_of(unit) != delimiter && std::exchange(needs_parameters, false))
      out += form.parameter_sets();
    absl::StrAppend(&out, kStartCode, unit);
    // A broken-link picture is how HEVC says that a stream was spliced at an open group.
    if (hevc && packet.splice && type_of(unit) == kHevcCra)
      out[out.size() - unit.size()] =
          static_cast<char>((unit[0] & 0x81) | kHevcBlaWithoutLeading << 1);
  }
  return out;
}

bool IsIdr(absl::string_view bytes) {
  return std::ranges::any_of(NalUnits(bytes, 0),
                             [](absl::string_view unit) { return (unit[0] & 0x1f) == 5; });
}

void AssignForms(StoredTrack& track, std::span<Packet> packets) {
  if (!track.forms().empty() || !HasInBandParameters(track)) return;
  std::map<std::string, uint16_t> forms = {{track.codec().extradata(), 0}};
  uint16_t form = 0;
  size_t formed = 0;
  const auto form_until = [&](size_t end) {
    for (; formed < end; ++formed) packets[formed].form = form;
  };
  for (PacketExtra& extra : *track.mutable_extras()) {
    if (extra.new_extradata().empty() || forms.size() == kMaxForms) continue;
    form_until(extra.packet());
    form = forms.try_emplace(extra.new_extradata(), forms.size()).first->second;
    extra.clear_new_extradata();
  }
  if (forms.size() == 1) return;
  form_until(packets.size());
  while (track.forms_size() < std::ssize(forms)) track.add_forms();
  for (const auto& [extradata, number] : forms)
    *track.mutable_forms(number) = FormOf(track, extradata);
  track.mutable_codec()->set_extradata(track.forms(0).parameter_sets());
  track.mutable_codec()->set_tag(0);
}

}  // namespace ropewalk::media
