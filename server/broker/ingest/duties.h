#pragma once

#include "server/broker/ingest/recorder_opener.h"
#include "server/broker/takes_jobs.h"

namespace ropewalk {

// Does the work that the mediator hands to brokers: it records bookings whose time has come, and
// indexes recordings that were interrupted. It goes on asking for more until the broker drains.
// The references outlive the loop's tasks.
Task<> RunDuties(Loop& loop, MediatorClient mediator, RecorderOpener& recorders,
                 TitleIndexer& indexer, CheckTakesJobs check_takes_jobs);

}  // namespace ropewalk
