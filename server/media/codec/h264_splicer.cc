#include "server/media/codec/h264_splicer.h"

#include <utility>
#include <vector>

#include "server/media/codec/nal_units.h"

namespace ropewalk::media::h264 {
namespace {

enum UnitType { kSlice = 1, kIdrSlice = 5, kSequence = 7, kPicture = 8 };
enum SliceType { kP, kB, kI };
enum Marking { kEnd, kForgetShort, kForgetLong, kMakeLong, kLimitLong, kForgetAll, kMakeThisLong };

constexpr uint32_t kEndOfModifications = 3;
constexpr size_t kMostOperations = 100;

}  // namespace

// Copies one slice (ITU-T H.264, 7.3.3), changing what must change.
class Splicer::Slice {
 public:
  Slice(Splicer& splicer, absl::string_view unit) : splicer_(splicer), payload_(Unescape(unit)) {}

  // `in_splice` is set for the slices of the key frame at which the stream is spliced.
  std::optional<std::string> Rewrite(bool in_splice) {
    const uint32_t head = in_.Bits(8);
    const uint32_t first_macroblock = in_.Number();
    const uint32_t type_code = in_.Number(9);
    const uint32_t picture_id = in_.Number(255);
    type_ = type_code % 5;
    const auto picture = splicer_.sets_.pictures.find(picture_id);
    if (type_ > kI || picture == splicer_.sets_.pictures.end() ||
        !splicer_.sets_.sequences.contains(picture->second.sequence_id))
      return std::nullopt;
    picture_ = picture->second;
    sequence_ = splicer_.sets_.sequences.at(picture_.sequence_id);
    const uint32_t frame_num = in_.Bits(sequence_.frame_num_bits);
    field_ = !sequence_.frames_only && in_.Bits(1) == 1;
    const uint32_t bottom = field_ ? in_.Bits(1) : 0;
    const uint32_t order = in_.Bits(sequence_.order_bits);
    const bool is_reference = (head & 0x60) != 0;
    if (!splicer_.numbering_) {
      if (type_ != kI || !is_reference || first_macroblock != 0) return std::nullopt;
      splicer_.numbering_ = {frame_num, order};
      ++splicer_.splices_;
    }
    Numbering& numbering = *splicer_.numbering_;
    const int64_t step = (frame_num - std::exchange(numbering.frame_num, frame_num)) %
                         (1U << sequence_.frame_num_bits);
    if (numbering.frame == 0 && step > 0) numbering.left_out = step - 1;
    numbering.frame += step;
    // The second field of an IDR frame is an ordinary picture.
    const bool idr = in_splice && type_ == kI && numbering.frame == 0 &&
                     order == numbering.first_order &&
                     bottom == numbering.first_field.value_or(bottom);
    if (idr) numbering.first_field = bottom;

    out_.Bits(8, idr ? (head & 0xe0) | kIdrSlice : head);
    for (const uint32_t number : {first_macroblock, type_code, picture_id}) out_.Number(number);
    out_.Bits(sequence_.frame_num_bits, numbering.frame - numbering.left_out);
    if (!sequence_.frames_only) out_.Bits(field_ ? 2 : 1, field_ ? 2 | bottom : 0);
    // Two IDR pictures in a row must differ in this, and encoders count from zero.
    if (idr) out_.Number(65'535 - splicer_.splices_ % 2);
    out_.Bits(sequence_.order_bits, order - numbering.first_order);
    if (sequence_.order_bits > 0 && picture_.has_bottom_order && !field_) CopyNumber();
    if (picture_.has_redundant_count) CopyNumber();
    if (type_ != kI) RewritePrediction();
    if (is_reference) RewriteMarking(idr);
    CopyTheRest();
    return in_.ok() ? std::optional(Escape(out_.payload())) : std::nullopt;
  }

 private:
  uint32_t CopyNumber(uint32_t most = UINT32_MAX) {
    const uint32_t value = in_.Number(most);
    out_.Number(value);
    return value;
  }
  bool CopyFlag() {
    const uint32_t flag = in_.Bits(1);
    out_.Bits(1, flag);
    return flag == 1;
  }

  // A picture is named by how many pictures back it lies; with fields there are two to a frame.
  int64_t pictures_a_frame() const { return field_ ? 2 : 1; }
  // Returns the distance in the new numbering, or nothing if that picture was left out.
  std::optional<int64_t> NewDistance(int64_t distance) const {
    const Numbering& numbering = *splicer_.numbering_;
    const int64_t frame = numbering.frame - distance / pictures_a_frame();
    if (frame > numbering.left_out) return distance;
    return frame == 0 ? std::optional(distance - numbering.left_out * pictures_a_frame())
                      : std::nullopt;
  }

  void RewritePrediction() {
    const int lists = type_ == kB ? 2 : 1;
    if (type_ == kB) CopyFlag();
    uint32_t references[2] = {picture_.references[0], picture_.references[1]};
    if (CopyFlag()) {
      for (int list = 0; list < lists; ++list) references[list] = CopyNumber(31) + 1;
    }
    for (int list = 0; list < lists; ++list) {
      if (CopyFlag()) RewriteModifications();
    }
    if (!picture_.weighted[lists - 1]) return;
    CopyNumber();
    if (sequence_.has_chroma) CopyNumber();
    for (uint32_t entry = 0; entry < references[0] + (lists == 2 ? references[1] : 0); ++entry) {
      for (int numbers = CopyFlag() ? 2 : 0; numbers > 0; --numbers) CopyNumber();
      for (int numbers = sequence_.has_chroma && CopyFlag() ? 4 : 0; numbers > 0; --numbers)
        CopyNumber();
    }
  }

  // Each entry of a reference list is given as a step from the one before. If the stream can be
  // entered at this key frame, no slice uses a picture that was left out, so any picture may stand
  // in for one.
  void RewriteModifications() {
    const int64_t wrap = pictures_a_frame() << sequence_.frame_num_bits;
    const int64_t to_key_frame = std::max<int64_t>(
        (splicer_.numbering_->frame - splicer_.numbering_->left_out) * pictures_a_frame(), 1);
    int64_t distance = 0;
    int64_t new_distance = 0;
    for (uint32_t kind = 0;
         (kind = in_.Number(kEndOfModifications)) != kEndOfModifications && in_.ok();) {
      if (kind == 2) {
        out_.Number(kind);
        CopyNumber();
        continue;
      }
      const int64_t step = int64_t{in_.Number(wrap - 1)} + 1;
      distance = (distance + wrap + (kind == 0 ? step : -step)) % wrap;
      const int64_t before =
          std::exchange(new_distance, NewDistance(distance).value_or(to_key_frame % wrap));
      out_.Number(0);
      out_.Number((new_distance - before - 1 + wrap) % wrap);
    }
    out_.Number(kEndOfModifications);
  }

  void RewriteMarking(bool idr) {
    std::vector<uint32_t> numbers;
    bool forgets_all = false;
    const bool explicit_marking = in_.Bits(1) == 1;
    for (uint32_t kind = 0;
         explicit_marking &&
         (kind = in_.Number(numbers.size() < kMostOperations ? kMakeThisLong : kEnd)) != kEnd;) {
      std::vector<uint32_t> operation = {kind};
      std::optional<int64_t> distance = 0;
      if (kind == kForgetShort || kind == kMakeLong) {
        distance = NewDistance(int64_t{in_.Number()} + 1);
        operation.push_back(distance.value_or(1) - 1);
      }
      if (kind != kForgetShort && kind != kForgetAll) operation.push_back(in_.Number());
      if (distance) numbers.insert(numbers.end(), operation.begin(), operation.end());
      forgets_all |= kind == kForgetAll;
    }
    if (idr) return out_.Bits(2, 0);
    out_.Bits(1, numbers.empty() ? 0 : 1);
    if (!numbers.empty()) numbers.push_back(kEnd);
    for (const uint32_t number : numbers) out_.Number(number);
    splicer_.numbering_->ends |= forgets_all;
  }

  void CopyTheRest() {
    if (!picture_.cabac) return out_.AppendFrom(payload_, in_.position());
    if (type_ != kI) CopyNumber();
    CopyNumber();
    if (picture_.has_deblocking && CopyNumber() != 1) {
      CopyNumber();
      CopyNumber();
    }
    out_.AlignAndAppend(absl::ClippedSubstr(payload_, (in_.position() + 7) / 8));
  }

  Splicer& splicer_;
  const std::string payload_;
  BitReader in_{payload_};
  BitWriter out_;
  SequenceParameters sequence_;
  PictureParameters picture_;
  uint32_t type_ = kI;
  bool field_ = false;
};

std::optional<std::string> Splicer::Rewrite(absl::string_view packet, bool splice) {
  if (splice || (numbering_ && numbering_->ends)) numbering_.reset();
  if (!splice && !numbering_) return std::nullopt;
  std::string out;
  out.reserve(packet.size() + 64);
  for (const absl::string_view unit : NalUnits(packet, 0)) {
    const int type = unit[0] & 0x1f;
    if (type == kIdrSlice) {
      numbering_.reset();
      return std::nullopt;
    }
    if (type == kSequence) sets_.ReadSequence(BitReader(Unescape(unit.substr(1))));
    if (type == kPicture) sets_.ReadPicture(BitReader(Unescape(unit.substr(1))));
    std::optional<std::string> rewritten;
    if (type == kSlice) {
      rewritten = Slice(*this, unit).Rewrite(splice);
      if (!numbering_) return std::nullopt;
    }
    out.append(kStartCode.data(), kStartCode.size());
    rewritten ? out.append(*rewritten) : out.append(unit.data(), unit.size());
  }
  return out;
}

}  // namespace ropewalk::media::h264
