#include "mediator/jobs/state/job_objects.h"

#include <utility>

#include "common/check.h"

namespace ropewalk {

absl::Status FindLayouts(const Catalog& catalog, const JobTable& jobs, ClientJob& terms) {
  for (size_t part = 0; part < terms.parts(); ++part) {
    ObjectLayout& layout = part == 0 ? terms.layout : terms.further_parts[part - 1];
    absl::StatusOr<ObjectLayout> found = catalog.FindObject(layout.id);
    // An object is read, to be indexed, before it is published.
    if (const Job* writer = jobs.WriterOf(layout.id);
        !found.ok() && writer != nullptr && writer->is_finished_write())
      found = writer->terms().layout;
    ASSIGN_OR_RETURN(layout, std::move(found));
  }
  return absl::OkStatus();
}

std::vector<Collector::Hold> HoldColumns(Collector& collector, const ClientJob& terms) {
  std::vector<Collector::Hold> holds;
  holds.reserve(terms.parts());
  for (size_t part = 0; part < terms.parts(); ++part)
    holds.push_back(collector.HoldOn(terms.Part(part).id, terms.Part(part).disks));
  return holds;
}

}  // namespace ropewalk
