#pragma once

// The bits of an H.264 NAL unit, without its emulation prevention bytes.

#include <cstdint>
#include <string>

#include "absl/strings/string_view.h"

namespace ropewalk::media::h264 {

std::string Unescape(absl::string_view unit);
std::string Escape(absl::string_view payload);

// What is not there reads as zero, and spoils the reader.
class BitReader {
 public:
  explicit BitReader(absl::string_view payload) : payload_(payload) {}

  uint32_t Bits(uint32_t count);
  // Exp-Golomb. A signed number is read as the unsigned one of the same code.
  uint32_t Number(uint32_t most = UINT32_MAX);

  bool ok() const { return ok_; }
  size_t position() const { return position_; }

 private:
  absl::string_view payload_;
  size_t position_ = 0;
  bool ok_ = true;
};

class BitWriter {
 public:
  void Bits(uint32_t count, uint64_t value);
  void Number(uint32_t value);
  // Fills the last byte with ones, as CABAC wants, and adds whole bytes.
  void AlignAndAppend(absl::string_view bytes);
  // Adds `payload` from that bit on, as far as its stop bit, and fills the last byte with zeros.
  void AppendFrom(absl::string_view payload, size_t position);
  const std::string& payload() const { return payload_; }

 private:
  std::string payload_;
  uint32_t free_bits_ = 0;  // In the last byte.
};

}  // namespace ropewalk::media::h264
