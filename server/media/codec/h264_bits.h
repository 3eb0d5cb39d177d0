// Reads and writes the bits of an H.264 NAL unit.
#pragma once

#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::media::h264 {

// Returns the unit without its emulation prevention bytes.
std::string Unescape(absl::string_view unit);
// Returns the payload with emulation prevention bytes, so that it contains no start code.
std::string Escape(absl::string_view payload);

// Reads an unescaped payload, which must outlive it. After a read has failed, `ok()` is false and
// every read gives zero.
class BitReader {
 public:
  explicit BitReader(absl::string_view payload) : payload_(payload) {}

  // Reads a number of `count` bits, at most 32. Fails beyond the end of the payload.
  uint32_t Bits(uint32_t count);
  // Reads an Exp-Golomb number, and fails if it exceeds `most`. A signed number is read as the
  // unsigned one with the same code.
  uint32_t Number(uint32_t most = UINT32_MAX);

  bool ok() const { return ok_; }
  // Returns how many bits have been read.
  size_t position() const { return position_; }

 private:
  absl::string_view payload_;
  size_t position_ = 0;
  bool ok_ = true;
};

// Builds an unescaped payload.
class BitWriter {
 public:
  // Appends the low `count` bits of `value`.
  void Bits(uint32_t count, uint64_t value);
  // Appends an Exp-Golomb number.
  void Number(uint32_t value);
  // Fills the last byte with ones, as CABAC requires, and appends whole bytes.
  void AlignAndAppend(absl::string_view bytes);
  // Appends `payload` from the bit at `position` as far as its stop bit, and fills the last byte
  // with zeros.
  void AppendFrom(absl::string_view payload, size_t position);
  const std::string& payload() const { return payload_; }

 private:
  std::string payload_;
  uint32_t free_bits_ = 0;  // How many bits of the last byte are not yet written.
};

}  // namespace ropewalk::media::h264
