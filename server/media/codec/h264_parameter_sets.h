// Reads as much of H.264's parameter sets (ITU-T H.264, 7.3.2) as is needed to read a slice header.
#pragma once

#include <map>

#include "server/media/codec/h264_bits.h"

namespace ropewalk::media::h264 {

struct SequenceParameters {
  bool has_chroma = true;
  uint32_t frame_num_bits = 0;
  uint32_t order_bits = 0;  // Zero if the showing order is the decoding order.
  bool frames_only = true;
};

struct PictureParameters {
  uint32_t sequence_id = 0;
  bool cabac = false;
  bool has_bottom_order = false;
  uint32_t references[2] = {};  // The default length of each reference list.
  bool weighted[2] = {};        // Whether P slices, and B slices, have weight tables.
  bool has_deblocking = false;
  bool has_redundant_count = false;
};

// The parameter sets seen so far, by id. A set that is malformed or uses a rare tool, such as slice
// groups, is left out.
struct ParameterSets {
  std::map<uint32_t, SequenceParameters> sequences;
  std::map<uint32_t, PictureParameters> pictures;

  // These read one set, which replaces any with the same id. `in` begins after the unit's first
  // byte.
  void ReadSequence(BitReader in);
  void ReadPicture(BitReader in);
};

}  // namespace ropewalk::media::h264
