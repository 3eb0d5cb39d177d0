#include "server/media/codec/h264_parameter_sets.h"

namespace ropewalk::media::h264 {
namespace {

void SkipScalingList(BitReader& in, int size) {
  for (int64_t scale = 8; size > 0 && scale != 0; --size) {
    const int64_t code = in.Number(256);
    scale = (scale + (code % 2 == 1 ? (code + 1) / 2 : -code / 2) + 256) % 256;
  }
}

}  // namespace

void ParameterSets::ReadSequence(BitReader in) {
  const uint32_t profile = in.Bits(8);
  in.Bits(16);
  const uint32_t id = in.Number(31);
  sequences.erase(id);
  SequenceParameters sequence;
  if (profile != 66 && profile != 77 && profile != 88) {
    const uint32_t chroma = in.Number(3);
    sequence.has_chroma = chroma != 0;
    if (chroma == 3 && in.Bits(1) == 1) return;  // Separate colour planes.
    in.Number();
    in.Number();
    in.Bits(1);
    for (int list = 0, lists = in.Bits(1) == 0 ? 0 : chroma == 3 ? 12 : 8; list < lists; ++list) {
      if (in.Bits(1) == 1) SkipScalingList(in, list < 6 ? 16 : 64);
    }
  }
  sequence.frame_num_bits = in.Number(12) + 4;
  const uint32_t order_type = in.Number(2);
  if (order_type == 1) return;
  if (order_type == 0) sequence.order_bits = in.Number(12) + 4;
  in.Number();  // The most reference frames, whether gaps are allowed, and the size.
  in.Bits(1);
  in.Number();
  in.Number();
  sequence.frames_only = in.Bits(1) == 1;
  if (in.ok()) sequences[id] = sequence;
}

void ParameterSets::ReadPicture(BitReader in) {
  const uint32_t id = in.Number(255);
  pictures.erase(id);
  PictureParameters picture{in.Number(31), in.Bits(1) == 1, in.Bits(1) == 1};
  in.Number(0);  // Slice groups.
  for (uint32_t& references : picture.references) references = in.Number(31) + 1;
  picture.weighted[0] = in.Bits(1) == 1;
  picture.weighted[1] = in.Bits(2) == 1;
  for (int quantiser = 0; quantiser < 3; ++quantiser) in.Number();
  picture.has_deblocking = in.Bits(1) == 1;
  in.Bits(1);
  picture.has_redundant_count = in.Bits(1) == 1;
  if (in.ok()) pictures[id] = picture;
}

}  // namespace ropewalk::media::h264
