// Finding and holding the objects that a job uses.
#pragma once

#include <vector>

#include "mediator/catalog/catalog.h"
#include "mediator/disks/collector.h"
#include "mediator/jobs/state/job_table.h"

namespace ropewalk {

// Replaces each layout in `terms`, of which only the id is read, by the object's present one. The
// object is part of a title, or has been sealed by a write that is still open; otherwise this fails
// with NOT_FOUND. The caller holds the job lock.
absl::Status FindLayouts(const Catalog& catalog, const JobTable& jobs, ClientJob& terms);

// Returns holds on the job's objects, each on the disks that its layout names. Thread-safe.
std::vector<Collector::Hold> HoldColumns(Collector& collector, const ClientJob& terms);

}  // namespace ropewalk
