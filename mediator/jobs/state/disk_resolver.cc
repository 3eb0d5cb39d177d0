#include "mediator/jobs/state/disk_resolver.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "common/check.h"
#include "common/values.h"

namespace ropewalk {

absl::StatusOr<std::vector<std::string>> DiskResolver::Resolve(ClientJob& terms) {
  terms.excused.clear();
  std::vector<std::string> agents;
  for (size_t part = 0; part < terms.parts(); ++part)
    RETURN_IF_ERROR(ResolvePart(terms.Part(part), terms, agents));
  return agents;
}

absl::Status DiskResolver::ResolvePart(const ObjectLayout& layout, ClientJob& terms,
                                       std::vector<std::string>& agents) {
  std::vector<DiskView> disks;
  disks.reserve(layout.disks.size());
  for (const DiskId disk : layout.disks)
    disks.push_back(roster_.Find(disk, clock_.Now()).value_or(DiskView()));
  // A disk that has failed may still be readable, so a job without deadlines may try it.
  const auto lost = [&](size_t column) {
    return disks[column].down() && (disks[column].health != v1::DiskStatus::FAILED ||
                                    terms.request_class != RequestClass::kRnn);
  };
  const auto doubtful = [&](size_t column) {
    return !disks[column].well() || layout.lacking.contains(column);
  };
  for (size_t column = 0; column < disks.size(); ++column) {
    agents.push_back(disks[column].agent);
    if (lost(column) && layout.CountInGroup(column, lost) > layout.redundancy.parity) {
      return absl::UnavailableError(absl::StrCat(
          "disk ", HexId(Raw(layout.disks[column])),
          agents.back().empty() ? "" : " (last seen at " + agents.back() + ")",
          " holds part of the title and is ",
          absl::AsciiStrToLower(v1::DiskStatus::State_Name(disks[column].health)),
          layout.redundancy.parity == 0
              ? ""
              : absl::StrFormat(
                    "; %d of its disks are down, which is more than parity at %s makes up for",
                    layout.CountInGroup(column, lost), FormatRedundancy(layout.redundancy))));
    }
    if (disks[column].down() || (!disks[column].well() && layout.CountInGroup(column, doubtful) <=
                                                              layout.redundancy.parity)) {
      if (!terms.IsExcused(layout.disks[column])) terms.excused.push_back(layout.disks[column]);
    }
  }
  admission_.AddStandIns(layout);
  return absl::OkStatus();
}

}  // namespace ropewalk
