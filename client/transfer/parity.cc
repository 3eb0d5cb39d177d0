#include "client/transfer/parity.h"

#include <isa-l/erasure_code.h>

#include <algorithm>
#include <string>

#include "common/check.h"
#include "common/cords.h"

namespace ropewalk {
namespace {

// Rows of K coefficients, one after another.
using Matrix = std::vector<unsigned char>;

// A row for each member: what it holds, in terms of the data members.
Matrix CodeOf(Redundancy redundancy) {
  Matrix code(size_t{redundancy.members()} * redundancy.data);
  gf_gen_cauchy1_matrix(code.data(), static_cast<int>(redundancy.members()),
                        static_cast<int>(redundancy.data));
  return code;
}

Matrix RowsOf(const Matrix& matrix, size_t width, const std::vector<size_t>& rows) {
  Matrix chosen(rows.size() * width);
  for (size_t i = 0; i < rows.size(); ++i)
    std::copy_n(&matrix[rows[i] * width], width, &chosen[i * width]);
  return chosen;
}

// One combination of `inputs`, which are equally long, for each row of `matrix`. It goes a piece at
// a time, because that is how the inputs lie in memory.
std::vector<absl::Cord> Multiply(Matrix matrix, std::vector<absl::Cord> inputs) {
  constexpr size_t kTableBytesPerCoefficient = 32;
  const int width = static_cast<int>(inputs.size());
  const int rows = static_cast<int>(matrix.size()) / width;
  std::vector<unsigned char> tables(matrix.size() * kTableBytesPerCoefficient);
  ec_init_tables(width, rows, matrix.data(), tables.data());
  std::vector<absl::Cord> outputs(rows);
  std::vector<absl::Cord> pieces(width);
  std::vector<unsigned char*> from(width);
  std::vector<unsigned char*> to(rows);
  while (!inputs[0].empty()) {
    for (int i = 0; i < width; ++i) {
      pieces[i] = TakeFront(inputs[i], kPieceBytes);
      from[i] = reinterpret_cast<unsigned char*>(const_cast<char*>(pieces[i].Flatten().data()));
    }
    std::vector<std::string> made(rows, std::string(pieces[0].size(), '\0'));
    for (int i = 0; i < rows; ++i) to[i] = reinterpret_cast<unsigned char*>(made[i].data());
    ec_encode_data(static_cast<int>(pieces[0].size()), width, rows, tables.data(), from.data(),
                   to.data());
    for (int i = 0; i < rows; ++i) outputs[i].Append(std::move(made[i]));
  }
  return outputs;
}

std::vector<absl::Cord> DataMembers(Redundancy redundancy,
                                    const std::vector<std::optional<absl::Cord>>& answers) {
  const size_t width = redundancy.data;
  std::vector<size_t> present;
  std::vector<size_t> missing;
  std::vector<absl::Cord> inputs;
  for (size_t member = 0; present.size() < width; ++member) {
    const std::optional<absl::Cord>& answer = answers.at(member);
    if (!answer && member < width) missing.push_back(member);
    if (!answer) continue;
    present.push_back(member);
    inputs.push_back(*answer);
  }
  if (missing.empty() || width == 1) return inputs;

  Matrix known = RowsOf(CodeOf(redundancy), width, present);
  Matrix inverse(known.size());
  ROPEWALK_CHECK(gf_invert_matrix(known.data(), inverse.data(), static_cast<int>(width)) == 0);
  const std::vector<absl::Cord> made = Multiply(RowsOf(inverse, width, missing), inputs);
  std::vector<absl::Cord> data(width);
  for (size_t member = 0; member < width; ++member)
    data[member] = answers[member].value_or(absl::Cord());
  for (size_t i = 0; i < missing.size(); ++i) data[missing[i]] = made[i];
  return data;
}

std::vector<absl::Cord> WithParity(Redundancy redundancy, std::vector<absl::Cord> blocks) {
  if (redundancy.parity == 0) return blocks;
  Matrix code = CodeOf(redundancy);
  code.erase(code.begin(), code.end() - ptrdiff_t{redundancy.parity} * redundancy.data);
  const std::vector<absl::Cord> parity = Multiply(std::move(code), blocks);
  blocks.insert(blocks.end(), parity.begin(), parity.end());
  return blocks;
}

// Returns how much data is in the sector that begins at `member_offset`.
uint64_t SectorBytesAt(uint64_t member_offset) {
  return SectorCeiling(member_offset + 1) - member_offset;
}

}  // namespace

std::vector<absl::Cord> EncodeStripe(Redundancy redundancy, const absl::Cord& stripe) {
  if (redundancy.data == 1) return {redundancy.members(), stripe};
  std::vector<absl::Cord> blocks(redundancy.data);
  for (absl::Cord rest = stripe; !rest.empty();) {
    const uint64_t part = std::min(kPieceBytes, DivideRoundingUp(rest.size(), redundancy.data));
    for (absl::Cord& block : blocks) {
      const uint64_t padding = part - std::min<uint64_t>(part, rest.size());
      block.Append(TakeFront(rest, part));
      block.Append(std::string(padding, '\0'));
    }
  }
  return WithParity(redundancy, std::move(blocks));
}

std::vector<absl::Cord> EncodeRows(Redundancy redundancy, uint64_t member_offset,
                                   const absl::Cord& rows) {
  if (redundancy.data == 1) return {redundancy.members(), rows};
  std::vector<absl::Cord> blocks(redundancy.data);
  for (absl::Cord rest = rows; !rest.empty();) {
    const uint64_t part = SectorBytesAt(member_offset + blocks[0].size());
    for (absl::Cord& block : blocks) block.Append(TakeFront(rest, part));
  }
  return WithParity(redundancy, std::move(blocks));
}

absl::Cord DecodeRange(const ObjectLayout& layout, uint64_t offset, uint64_t length,
                       const std::vector<std::optional<absl::Cord>>& answers) {
  std::vector<absl::Cord> data = DataMembers(layout.redundancy, answers);
  if (data.size() == 1) return data[0];
  absl::Cord rows;
  const uint64_t begin = layout.RangeInMembers(offset, length).offset;
  for (uint64_t at = begin, part = 0; !data[0].empty(); at += part) {
    part = layout.appended ? SectorBytesAt(at) : kPieceBytes;
    for (absl::Cord& member : data) rows.Append(TakeFront(member, part));
  }
  return rows.Subcord(offset % layout.stripe_bytes() - begin * layout.redundancy.data, length);
}

}  // namespace ropewalk
