// The broker's gRPC door. Each function adds one service of proto/, and is handed the parts of the
// broker that the service calls, which must outlive the loop's tasks. Callers have been authorised
// by common/access/rules.h before a service sees them.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "client/transfer/mediator_client.h"
#include "server/grpc/service_router.h"

namespace ropewalk {

class DiskReadOpener;
class Editor;
class Keyring;
class ListReader;
class LiveTitles;
class RecorderOpener;
class StreamOpener;
class TitleFinder;
class TitleIndexer;
class TitleLibrary;
class UploadOpener;

// Returns the addresses of the cluster's mediators; none if this process is the only one.
using MediatorAddresses = std::function<std::vector<std::string>()>;

void AddTitlesService(ServiceRouter& router, TitleLibrary& titles, DiskReadOpener& reads,
                      UploadOpener& uploads, TitleIndexer& indexer);
void AddPlaybackService(ServiceRouter& router, StreamOpener& streams);
// It also adds the internal RPC by which other brokers mirror this one's recordings.
void AddRecordingService(ServiceRouter& router, MediatorClient mediator, RecorderOpener& recorders,
                         LiveTitles& live_titles);
void AddEditingService(ServiceRouter& router, Editor& editor, ListReader& lists);
void AddOperationsService(ServiceRouter& router, MediatorClient mediator,
                          MediatorAddresses mediators);
// `keyring` is null if the server asks for no credentials. `http_origin` is how others reach this
// broker's HTTP port, such as "https://HOST:PORT".
void AddAccessService(ServiceRouter& router, MediatorClient mediator, MediatorAddresses mediators,
                      TitleFinder& titles, const Keyring* keyring, std::string http_origin);

}  // namespace ropewalk
